package io.z4.core.raft.log;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.disk.ChecksummedFile;
import io.z4.core.disk.Disk;
import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;

/**
 * How far the log is known to be synced and committed. It tells a torn tail, which lies past the
 * mark, from damage, which does not. The mark may be behind the log, but never ahead of it. It is
 * overwritten in place, within one sector, and a write is confirmed without waiting for the mark's
 * sync.
 */
final class SyncMark implements Closeable {
  private static final String NAME = "synced";
  private static final int BYTES = 20;

  private final Path file;
  private final Disk disk;
  private FileChannel channel;
  private long index;
  private long committed;
  private boolean durable = true;

  static void create(Path folder, Disk disk) throws IOException {
    disk.replace(folder.resolve(NAME), encode(0, 0));
  }

  SyncMark(Path folder, Disk disk) throws IOException {
    this.disk = disk;
    file = folder.resolve(NAME);
    ByteReader in = ChecksummedFile.read(file);
    index = in.fixed(8);
    committed = in.fixed(8);
    channel = FileChannel.open(file, StandardOpenOption.WRITE);
  }

  long index() {
    return index;
  }

  long committed() {
    return committed;
  }

  void move(long newIndex, long newCommitted) throws IOException {
    if (newIndex != index || newCommitted != committed) {
      index = newIndex;
      committed = newCommitted;
      disk.write(channel, encode(index, committed), 0);
      durable = false;
    }
  }

  void sync() throws IOException {
    if (!durable) {
      disk.syncer().sync(file, channel);
      durable = true;
    }
  }

  void verify() throws IOException {
    ChecksummedFile.read(file);
  }

  void rewrite() throws IOException {
    channel.close();
    disk.replace(file, encode(index, committed));
    channel = FileChannel.open(file, StandardOpenOption.WRITE);
  }

  private static byte[] encode(long index, long committed) {
    return new ByteWriter(BYTES).fixed(index, 8).fixed(committed, 8).seal();
  }

  @Override
  public void close() throws IOException {
    channel.close();
  }
}
