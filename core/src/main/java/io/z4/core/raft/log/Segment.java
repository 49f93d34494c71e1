package io.z4.core.raft.log;

import static java.util.Objects.requireNonNull;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.DamageException;
import io.z4.core.codec.MalformedException;
import io.z4.core.disk.Disk;
import io.z4.core.raft.log.SegmentedLog.Verified;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.Locale;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.function.ObjLongConsumer;
import java.util.zip.CRC32C;
import org.jgroups.protocols.raft.LogEntry;
import org.jspecify.annotations.Nullable;

/**
 * One file of the log, named for its first index.
 *
 * <pre>
 * header   previous index:8  previous term:8  crc:4
 * record   crc:4  length:4  index:8  term:8  internal:1  command:length
 * </pre>
 *
 * A record's CRC32C covers the rest of that record.
 */
final class Segment implements Closeable {
  static final String SUFFIX = ".log";

  private static final int HEADER_BYTES = 20;
  private static final int RECORD_HEADER_BYTES = 25;

  final Path file;
  final long previousIndex;
  final long previousTerm;
  private final Disk disk;
  private final FileChannel channel;

  /** The offset of each record, followed by the offset at which the last one ends. */
  private int[] offsets = {HEADER_BYTES};

  private int count;

  /** The term that begins at each index where the term changes. */
  private final NavigableMap<Long, Long> terms = new TreeMap<>();

  static Segment create(Path folder, long previousIndex, long previousTerm, Disk disk)
      throws IOException {
    Path file = folder.resolve(name(previousIndex));
    disk.replace(file, header(previousIndex, previousTerm));
    return new Segment(file, disk);
  }

  /** Reads the header. The segment counts as empty until {@link #load}. */
  Segment(Path file, Disk disk) throws IOException {
    this.file = file;
    this.disk = disk;
    channel = FileChannel.open(file, StandardOpenOption.READ, StandardOpenOption.WRITE);
    try {
      ByteReader header = ByteReader.ofSealed(readBytes(0, HEADER_BYTES));
      previousIndex = header.fixed(8);
      previousTerm = header.fixed(8);
    } catch (MalformedException e) {
      channel.close();
      throw new DamageException(file, "its header is bad: " + e.getMessage());
    } catch (DamageException e) {
      channel.close();
      throw e;
    }
    terms.put(previousIndex, previousTerm);
  }

  private static byte[] header(long previousIndex, long previousTerm) {
    return new ByteWriter(HEADER_BYTES).fixed(previousIndex, 8).fixed(previousTerm, 8).seal();
  }

  private static String name(long previousIndex) {
    return String.format(Locale.ROOT, "%020d%s", previousIndex + 1, SUFFIX);
  }

  /** Returns whether the file's name says that no entry after {@code index} comes before it. */
  static boolean beginsBy(Path file, long index) {
    return String.valueOf(file.getFileName()).compareTo(name(index)) <= 0;
  }

  /** Reads records up to the first that is not whole. Returns whether the file ends there. */
  boolean load(ObjLongConsumer<LogEntry> visitor) throws IOException {
    byte[] content = readBytes(0, (int) Math.min(channel.size(), Integer.MAX_VALUE - 8));
    LogEntry entry;
    while ((entry = decode(content, bytes(), lastIndex() + 1)) != null) {
      indexRecord(entry);
      visitor.accept(entry, lastIndex());
    }
    return bytes() == content.length;
  }

  long lastIndex() {
    return previousIndex + count;
  }

  int bytes() {
    return offsets[count];
  }

  long termAt(long index) {
    return requireNonNull(terms.floorEntry(index)).getValue();
  }

  /** Returns where the term of {@code index} begins, but no less than {@link #previousIndex}. */
  long termStart(long index) {
    return requireNonNull(terms.floorKey(index));
  }

  void append(LogEntry entry) throws IOException {
    ByteBuffer header = ByteBuffer.allocate(RECORD_HEADER_BYTES);
    header.putInt(0).putInt(entry.length()).putLong(lastIndex() + 1).putLong(entry.term());
    header.put((byte) (entry.internal() ? 1 : 0));
    CRC32C crc = new CRC32C();
    crc.update(header.array(), 4, RECORD_HEADER_BYTES - 4);
    crc.update(entry.command(), entry.offset(), entry.length());
    header.putInt(0, (int) crc.getValue());
    ByteWriter record = new ByteWriter(RECORD_HEADER_BYTES).raw(header.array());
    long position = bytes();
    for (ByteBuffer part : record.raw(entry.command(), entry.offset(), entry.length()).toParts()) {
      disk.write(channel, part, position);
      position += part.remaining();
    }
    indexRecord(entry);
  }

  LogEntry read(long index) throws IOException {
    int slot = (int) (index - previousIndex - 1);
    byte[] record = readBytes(offsets[slot], offsets[slot + 1] - offsets[slot]);
    LogEntry entry = decode(record, 0, index);
    if (entry == null) {
      throw new DamageException(file, "entry " + index + " is bad");
    }
    return entry;
  }

  /**
   * Verifies the header, and the entries from {@code from} on that fit in {@code maxBytes}, but at
   * least one if there is any. It opens the file anew, as a start would.
   */
  Verified verify(long from, int maxBytes) throws IOException {
    int first = (int) (from - previousIndex - 1);
    int end = Math.min(count, first + 1);
    while (end < count && offsets[end + 1] - offsets[first] <= maxBytes) {
      end++;
    }
    try (FileChannel named = FileChannel.open(file)) {
      if (!Arrays.equals(Disk.read(named, 0, HEADER_BYTES), header(previousIndex, previousTerm))) {
        throw new DamageException(file, "its header is bad");
      }
      byte[] records = Disk.read(named, offsets[first], offsets[end] - offsets[first]);
      for (int slot = first; slot < end; slot++) {
        long index = previousIndex + 1 + slot;
        if (decode(records, offsets[slot] - offsets[first], index) == null) {
          throw new DamageException(file, "entry " + index + " is bad");
        }
      }
      return new Verified(previousIndex + end, HEADER_BYTES + records.length);
    } catch (IOException e) {
      throw Disk.asDamage(file, e);
    }
  }

  /** Drops all that follows {@code index}, durably. */
  void truncateAfter(long index) throws IOException {
    count = (int) (index - previousIndex);
    terms.tailMap(index, false).clear();
    channel.truncate(bytes());
    sync();
  }

  void sync() throws IOException {
    disk.syncer().sync(file, channel);
  }

  @Override
  public void close() throws IOException {
    channel.close();
  }

  private byte[] readBytes(int position, int length) throws IOException {
    try {
      return Disk.read(channel, position, length);
    } catch (IOException e) {
      throw Disk.asDamage(file, e);
    }
  }

  private void indexRecord(LogEntry entry) {
    if (entry.term() != termAt(lastIndex())) {
      terms.put(lastIndex() + 1, entry.term());
    }
    if (count + 1 == offsets.length) {
      offsets = Arrays.copyOf(offsets, 2 * offsets.length);
    }
    offsets[count + 1] = bytes() + RECORD_HEADER_BYTES + entry.length();
    count++;
  }

  private static @Nullable LogEntry decode(byte[] bytes, int at, long index) {
    int room = bytes.length - at - RECORD_HEADER_BYTES;
    if (room < 0) {
      return null;
    }
    ByteBuffer record = ByteBuffer.wrap(bytes).position(at);
    int crc = record.getInt();
    int length = record.getInt();
    if (length < 0
        || length > room
        || crc != checksum(bytes, at, length)
        || record.getLong() != index) {
      return null;
    }
    long term = record.getLong();
    boolean internal = record.get() != 0;
    byte[] command = new byte[length];
    record.get(command);
    return new LogEntry(term, command, 0, length, internal);
  }

  private static int checksum(byte[] bytes, int at, int commandBytes) {
    CRC32C crc = new CRC32C();
    crc.update(bytes, at + 4, RECORD_HEADER_BYTES - 4 + commandBytes);
    return (int) crc.getValue();
  }
}
