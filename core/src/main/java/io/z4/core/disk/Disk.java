package io.z4.core.disk;

import static java.util.Objects.requireNonNull;

import io.z4.core.codec.DamageException;
import io.z4.core.codec.UnreadableException;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;

/**
 * File operations that survive a loss of power. Any thread may call them, but never one that can be
 * interrupted: an interrupt closes the channel.
 *
 * @param makeRoom frees emergency space after a failed write, and says whether there was any
 */
public record Disk(Syncer syncer, BooleanSupplier makeRoom) {
  /** The suffix of a file that {@link #replace} had not finished. */
  public static final String UNFINISHED = ".tmp";

  /** The JDK keeps a native buffer as large as each thread's largest transfer, hence this limit. */
  private static final int MAX_TRANSFER_BYTES = 256 * 1024;

  public void write(FileChannel channel, byte[] bytes, long position) throws IOException {
    write(channel, ByteBuffer.wrap(bytes), position);
  }

  /** Writes what remains of the buffer, and leaves the buffer as it is. */
  public void write(FileChannel channel, ByteBuffer bytes, long position) throws IOException {
    int done = 0;
    while (done < bytes.remaining()) {
      int length = Math.min(MAX_TRANSFER_BYTES, bytes.remaining() - done);
      try {
        done += channel.write(bytes.slice(bytes.position() + done, length), position + done);
      } catch (IOException e) {
        if (!makeRoom.getAsBoolean()) {
          throw e;
        }
      }
    }
  }

  /** Reads from a position, and returns fewer bytes than asked for only at the end of the file. */
  public static byte[] read(FileChannel channel, long position, int length) throws IOException {
    byte[] bytes = new byte[length];
    int done = 0;
    while (done < length) {
      int part = Math.min(MAX_TRANSFER_BYTES, length - done);
      int read = channel.read(ByteBuffer.wrap(bytes, done, part), position + done);
      if (read < 0) {
        return Arrays.copyOf(bytes, done);
      }
      done += read;
    }
    return bytes;
  }

  /** Reads a small file that must exist. */
  public static byte[] readAll(Path file) throws IOException {
    try {
      return Files.readAllBytes(file);
    } catch (IOException e) {
      throw asDamage(file, e);
    }
  }

  /**
   * Returns the damage that a failure to read a file shows: it is missing, or the disk cannot read
   * it. Any other failure says nothing about the file, and is thrown again.
   */
  public static DamageException asDamage(Path file, IOException failure) throws IOException {
    if (failure instanceof NoSuchFileException) {
      return new DamageException(file, "it is missing");
    }
    if (isFailureToOpen(failure) || failure instanceof ClosedChannelException) {
      throw failure;
    }
    return new UnreadableException(file, failure);
  }

  /** The JDK has these types for calls that take a path, and none for a read of an open file. */
  public static boolean isFailureToOpen(IOException failure) {
    return failure instanceof FileSystemException || failure instanceof FileNotFoundException;
  }

  /** Creates or replaces a small file. After a crash, the file is wholly old or wholly new. */
  public void replace(Path file, byte[] content) throws IOException {
    Path unfinished = file.resolveSibling(file.getFileName() + UNFINISHED);
    try (FileChannel channel =
        FileChannel.open(
            unfinished,
            StandardOpenOption.CREATE,
            StandardOpenOption.WRITE,
            StandardOpenOption.TRUNCATE_EXISTING)) {
      write(channel, content, 0);
      syncer.sync(unfinished, channel);
    }
    rename(unfinished, file);
  }

  public void rename(Path from, Path to) throws IOException {
    Files.move(from, to, StandardCopyOption.ATOMIC_MOVE, StandardCopyOption.REPLACE_EXISTING);
    sync(requireNonNull(to.toAbsolutePath().getParent()));
  }

  /** Makes sure that a folder exists, also after a loss of power. */
  public void createFolder(Path folder) throws IOException {
    Path parent = folder.toAbsolutePath().getParent();
    if (parent == null) {
      return;
    }
    if (!Files.isDirectory(parent)) {
      createFolder(parent);
    }
    if (!Files.isDirectory(folder)) {
      Files.createDirectory(folder);
    }
    // An earlier run may have made it and died before the sync, unless it may not write there.
    if (Files.isWritable(parent)) {
      sync(parent);
    }
  }

  /** Syncs a file or a folder. */
  public void sync(Path path) throws IOException {
    syncer.sync(path);
  }

  /** Shares a file that never changes again; copies it where the file system has no hard links. */
  public static void link(Path existing, Path link) throws IOException {
    try {
      Files.createLink(link, existing);
    } catch (NoSuchFileException e) {
      throw e;
    } catch (UnsupportedOperationException | FileSystemException e) {
      Files.copy(existing, link);
    }
  }

  /** Copies the start of a file into a new one, which is writable whatever the original is. */
  public void copy(Path from, Path to, long length) throws IOException {
    try (FileChannel in = FileChannel.open(from, StandardOpenOption.READ);
        FileChannel out =
            FileChannel.open(to, StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE)) {
      for (long at = 0; at < length; at += MAX_TRANSFER_BYTES) {
        int part = (int) Math.min(MAX_TRANSFER_BYTES, length - at);
        byte[] bytes = read(in, at, part);
        if (bytes.length < part) {
          throw new DamageException(from, "it is shorter than " + length + " bytes");
        }
        write(out, bytes, at);
      }
    }
  }

  /** The content of a folder, sorted by name. */
  public static List<Path> list(Path folder) throws IOException {
    try (Stream<Path> paths = Files.list(folder)) {
      return paths.sorted().toList();
    }
  }

  /** Deletes a file or a folder with all that is in it, if it exists. */
  public static void delete(Path path) throws IOException {
    if (Files.isDirectory(path, LinkOption.NOFOLLOW_LINKS)) {
      for (Path child : list(path)) {
        delete(child);
      }
    }
    Files.deleteIfExists(path);
  }
}
