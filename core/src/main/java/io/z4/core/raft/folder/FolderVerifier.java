package io.z4.core.raft.folder;

import io.z4.core.codec.DamageException;
import io.z4.core.disk.Disk;
import io.z4.core.disk.Syncer;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.StartException;
import io.z4.core.raft.StateMachine;
import io.z4.core.raft.cluster.Program;
import io.z4.core.raft.log.Replay;
import io.z4.core.raft.log.SegmentedLog;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;

/** Checks a stopped peer's data folder as a start would, but on a copy, so that nothing changes. */
public final class FolderVerifier {
  /** {@code committedIndex} is the last entry that the peer knew to be committed. */
  public record Report(String peerId, long checkpointIndex, long committedIndex, long lastIndex) {}

  private FolderVerifier() {}

  /**
   * Brings the machine to the committed index. Throws {@link DamageException} with the name of the
   * original file, or {@link StartException}.
   *
   * @param scratch an empty folder, best on the same file system, which the caller deletes
   */
  public static Report run(Path root, Path scratch, StateMachine machine) throws IOException {
    DataFolder.requireNoRestore(root);
    DataFolder.requireExists(root);
    FileChannel lock = DataFolder.lock(root);
    try (lock) {
      for (String name : DataFolder.IDENTITY_FILES) {
        Path file = root.resolve(name);
        if (!Files.exists(file)) {
          throw new DamageException(file, "it is missing");
        }
        FolderIdentity.decode(file, Files.readAllBytes(file), Program.HIGHEST_VERSION);
        Files.copy(file, scratch.resolve(name));
      }
      copy(root.resolve(DataFolder.LOG_FOLDER), scratch.resolve(DataFolder.LOG_FOLDER), false);
      copy(root.resolve(DataFolder.CHECKPOINTS), scratch.resolve(DataFolder.CHECKPOINTS), true);
      try {
        return replay(scratch, machine);
      } catch (DamageException damage) {
        throw damage.movedFrom(scratch, root);
      }
    }
  }

  private static Report replay(Path copy, StateMachine machine) throws IOException {
    RaftEnvironment environment = RaftEnvironment.offline(new Disk(Syncer.real(), () -> false));
    try (DataFolder folder = new DataFolder(copy, null, Long.MAX_VALUE, environment, false)) {
      SegmentedLog log = folder.log();
      DamageException dropped = log.droppedDamage();
      if (dropped != null) {
        throw dropped;
      }
      long checkpointIndex = folder.checkpoints().latest().index();
      Replay.restore(machine, folder.checkpoints().latest(), folder.checkpoints().latestFolder());
      for (long index = checkpointIndex + 1; index <= log.commitIndex(); index++) {
        Replay.apply(machine, index, log.entry(index));
      }
      return new Report(folder.peerId(), checkpointIndex, log.commitIndex(), log.lastAppended());
    }
  }

  private static void copy(Path from, Path to, boolean hardLink) throws IOException {
    if (Files.isDirectory(from)) {
      Files.createDirectory(to);
      for (Path child : Disk.list(from)) {
        copy(child, to.resolve(child.getFileName()), hardLink);
      }
    } else if (hardLink && Files.exists(from)) {
      Disk.link(from, to);
    } else if (Files.exists(from)) {
      Files.copy(from, to);
    }
  }
}
