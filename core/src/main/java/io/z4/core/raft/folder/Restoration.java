package io.z4.core.raft.folder;

import static java.util.Objects.requireNonNull;

import io.z4.core.disk.Disk;
import io.z4.core.disk.FileWork;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.RaftSettings;
import io.z4.core.raft.StartException;
import io.z4.core.raft.StateMachine;
import io.z4.core.raft.checkpoint.Checkpoint;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.Membership;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.stream.Stream;

/**
 * Fills an empty data folder as a new cluster of one, whose log begins after a given state.
 *
 * <p>The data folder may be a mount point, which cannot be renamed. So all is built in a subfolder
 * and then moved up, and no peer starts until that subfolder is gone.
 */
public final class Restoration {
  /** Supplies the state with which the new cluster starts. */
  @FunctionalInterface
  public interface StateSource<T extends State> {
    /**
     * Fills the empty folder {@code checkpoint}, as {@link StateMachine.Frozen#writeTo} does.
     *
     * @param scratch a free name on the same file system, which is deleted afterwards
     */
    T writeTo(Path checkpoint, Path scratch) throws IOException;
  }

  /** What a {@link StateSource} tells of the state that it has written. */
  public interface State {
    /** The cluster version, which the new cluster keeps. */
    int version();
  }

  /** {@code state} is what the source returned. */
  public record Report<T>(String peerId, UUID cluster, T state) {}

  /** The identity files are moved last, because they mark the folder as a z4 data folder. */
  private static final List<String> CONTENTS =
      Stream.concat(
              Stream.of(DataFolder.CHECKPOINTS, DataFolder.LOG_FOLDER),
              DataFolder.IDENTITY_FILES.stream())
          .toList();

  /** The root of a new file system has {@code lost+found}. */
  private static final List<String> IGNORED = List.of(DataFolder.LOCK, "lost+found");

  private final RaftSettings settings;
  private final Disk disk;
  private final Path root;
  private final Path staging;

  private Restoration(RaftSettings settings, Disk disk) {
    this.settings = settings;
    this.disk = disk;
    root = settings.dataFolder();
    staging = root.resolve(DataFolder.RESTORING);
  }

  /**
   * Throws {@link StartException} if the folder is in use or not empty. After any failure, what it
   * made is gone. What a killed restore has left counts as empty.
   */
  public static <T extends State> Report<T> run(
      RaftSettings settings, Disk disk, StateSource<T> source) throws IOException {
    return new Restoration(settings, disk).restore(source);
  }

  private <T extends State> Report<T> restore(StateSource<T> source) throws IOException {
    Path lockFile = root.resolve(DataFolder.LOCK);
    List<Path> made = new ArrayList<>();
    for (Path path = lockFile;
        path != null && !Files.exists(path, LinkOption.NOFOLLOW_LINKS);
        path = path.getParent()) {
      made.add(path);
    }
    disk.createFolder(root);
    FileChannel lock = DataFolder.lock(root);
    try (lock) {
      try {
        requireEmpty();
        return fill(source);
      } catch (IOException | RuntimeException e) {
        undo(e, () -> deleteEach(made));
        throw e;
      }
    }
  }

  private void requireEmpty() throws IOException {
    boolean unfinished = Files.exists(staging);
    for (Path path : Disk.list(root)) {
      String name = String.valueOf(path.getFileName());
      if (!IGNORED.contains(name)
          && !(unfinished && (path.equals(staging) || CONTENTS.contains(name)))) {
        throw new StartException(
            "the data folder %s is not empty: it holds %s; set Z4_DATA_DIR to an empty or new one"
                .formatted(root, name));
      }
    }
  }

  private <T extends State> Report<T> fill(StateSource<T> source) throws IOException {
    try {
      discard();
      disk.createFolder(staging);
      Report<T> report = build(source);
      for (String name : CONTENTS) {
        disk.rename(staging.resolve(name), root.resolve(name));
      }
      Disk.delete(staging);
      disk.sync(root);
      return report;
    } catch (IOException | RuntimeException e) {
      undo(e, this::discard);
      throw e;
    }
  }

  private <T extends State> Report<T> build(StateSource<T> source) throws IOException {
    RaftEnvironment environment = RaftEnvironment.offline(disk);
    try (DataFolder folder =
        new DataFolder(staging, settings.peerId(), settings.segmentBytes(), environment, false)) {
      Path files = Files.createDirectory(folder.checkpoints().building());
      T state = source.writeTo(files, staging.resolve("scratch"));
      Member self = settings.asMember(folder.peerId(), folder.identity().folder());
      // No log holds entry 1, so every peer that joins is sent the checkpoint.
      Checkpoint withoutParts =
          new Checkpoint(1, 1, Membership.of(self, state.version()), List.of());
      folder.raiseFormat(state.version());
      Checkpoint checkpoint =
          folder.checkpoints().writeManifest(withoutParts, Checkpoint.EMPTY, null);
      folder.checkpoints().publish(files, checkpoint);
      folder.log().currentTerm(checkpoint.term());
      folder.log().restartAfter(checkpoint);
      Recovery.startNewCluster(folder, self, environment);
      return new Report<>(self.id(), requireNonNull(folder.identity().cluster()), state);
    }
  }

  /** Deletes the staging folder last, so that a crash here still shows an unfinished restore. */
  private void discard() throws IOException {
    for (String name : CONTENTS) {
      if (Files.exists(root.resolve(name))) {
        Files.createDirectories(staging);
        Disk.delete(root.resolve(name));
      }
    }
    try {
      disk.sync(root);
    } finally {
      Disk.delete(staging);
    }
  }

  private static void deleteEach(List<Path> paths) throws IOException {
    for (Path path : paths) {
      Files.deleteIfExists(path);
    }
  }

  private static void undo(Exception failure, FileWork work) {
    try {
      work.perform();
    } catch (IOException e) {
      failure.addSuppressed(e);
    }
  }
}
