package io.z4.server.cli.output;

import static java.util.Objects.requireNonNull;

import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;

/**
 * A temporary file in the folder of the file that it will replace. Only its owner can read it.
 * Unless it is published, it is deleted when it is closed or a signal ends the program.
 */
public final class TemporaryFile implements Closeable {
  public final Path path;
  private final Path target;
  private final Path folder;

  public TemporaryFile(Path file) throws IOException {
    if (Files.exists(file) && !Files.isRegularFile(file)) {
      throw new IllegalArgumentException(file + " is not a plain file; name a file to write");
    }
    target = Files.exists(file) ? file.toRealPath() : file.toAbsolutePath();
    folder = requireNonNull(target.getParent());
    if (!Files.isDirectory(folder) || !Files.isWritable(folder) || !Files.isReadable(folder)) {
      throw new IllegalArgumentException(folder + " is not a folder that this user can write in");
    }
    path = Files.createTempFile(folder, "z4t-", ".partial");
    path.toFile().deleteOnExit();
  }

  /** Replaces the target atomically, so a loss of power leaves either the old or the new file. */
  public void publish() throws IOException {
    sync(path);
    Files.move(path, target, StandardCopyOption.ATOMIC_MOVE);
    sync(folder);
  }

  @Override
  public void close() throws IOException {
    Files.deleteIfExists(path);
  }

  private static void sync(Path fileOrFolder) throws IOException {
    try (FileChannel channel = FileChannel.open(fileOrFolder, StandardOpenOption.READ)) {
      channel.force(true);
    }
  }
}
