package io.z4.core.raft.checkpoint;

import static java.util.Objects.requireNonNull;

import io.z4.core.disk.ChecksummedFile;
import io.z4.core.disk.Disk;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The folder of checkpoints. Each is a subfolder with a rising number, and gets that name only once
 * it is whole and synced. Only the one with the highest number is used.
 */
public final class CheckpointFolder {
  private static final Pattern NUMBERED = Pattern.compile("[0-9]{10,18}");

  private final Path root;
  private final Disk disk;
  private long number;
  private Checkpoint latest = Checkpoint.EMPTY;

  /** Checks every byte of the latest checkpoint, and deletes all else. */
  public CheckpointFolder(Path root, Disk disk) throws IOException {
    this.root = root;
    this.disk = disk;
    disk.createFolder(root);
    // A crash may have come between a rename and its sync.
    disk.sync(root);
    List<Path> found = Disk.list(root);
    for (Path path : found) {
      String name = String.valueOf(path.getFileName());
      if (NUMBERED.matcher(name).matches()) {
        number = Math.max(number, Long.parseLong(name));
      }
    }
    Path folder = latestFolder();
    if (folder != null) {
      latest = Checkpoint.read(ChecksummedFile.read(folder.resolve(Checkpoint.MANIFEST)));
      latest.verifyInParallel(folder);
    }
    for (Path path : found) {
      if (!path.equals(folder)) {
        Disk.delete(path);
      }
    }
  }

  public Checkpoint latest() {
    return latest;
  }

  /** Returns null until there is a checkpoint. */
  public @Nullable Path latestFolder() {
    return number == 0 ? null : root.resolve(String.format(Locale.ROOT, "%010d", number));
  }

  /** Returns the folder in which this peer builds its next checkpoint. */
  public Path building() {
    return root.resolve("building");
  }

  /** Returns the folder in which a snapshot from the leader is gathered. */
  public Path incoming() {
    return root.resolve("incoming");
  }

  /**
   * Syncs the files in {@link #building}, and writes the manifest that lists them. Any thread may
   * call it.
   */
  public Checkpoint writeManifest(
      Checkpoint withoutParts, Checkpoint earlier, @Nullable Path earlierFolder)
      throws IOException {
    Map<String, Checkpoint.Part> known = new HashMap<>();
    earlier.parts().forEach(part -> known.put(part.name(), part));
    List<Checkpoint.Part> parts = new ArrayList<>();
    for (Path file : Disk.list(building())) {
      Checkpoint.Part part = known.get(String.valueOf(file.getFileName()));
      // A hard-linked file keeps its checksum, because a new one would hide any damage since.
      if (part == null
          || earlierFolder == null
          || !Files.exists(earlierFolder.resolve(part.name()))
          || !Files.isSameFile(file, earlierFolder.resolve(part.name()))) {
        disk.sync(file);
        part = Checkpoint.Part.of(file);
      }
      parts.add(part);
    }
    Checkpoint checkpoint =
        new Checkpoint(withoutParts.history(), withoutParts.membership(), parts);
    disk.replace(building().resolve(Checkpoint.MANIFEST), checkpoint.encode());
    return checkpoint;
  }

  /** Makes a folder that is whole and synced the latest. The caller deletes the one before. */
  public void publish(Path folder, Checkpoint checkpoint) throws IOException {
    number++;
    disk.rename(folder, requireNonNull(latestFolder()));
    latest = checkpoint;
  }
}
