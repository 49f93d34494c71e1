package io.z4.core.raft.log;

import io.z4.core.codec.DamageException;
import io.z4.core.disk.Disk;
import io.z4.core.raft.checkpoint.Checkpoint;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.function.ObjLongConsumer;
import org.jgroups.protocols.raft.LogEntry;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The log's segment files, each continuing the one before. There is always at least one. */
final class SegmentChain implements Closeable {
  private static final Logger LOG = LoggerFactory.getLogger(SegmentChain.class);

  private final Path folder;
  private final Disk disk;

  /** The segments, keyed by the index before their first entry. */
  private final NavigableMap<Long, Segment> segments = new TreeMap<>();

  private @Nullable DamageException droppedDamage;

  /**
   * Reads every record, and cuts a torn tail. A damaged segment that the checkpoint wholly covers
   * is deleted, with those before it.
   *
   * @param syncedIndex a bad or missing entry up to this index is damage, not a torn tail
   * @param visitor is shown the entries in order
   */
  SegmentChain(
      Path folder,
      Disk disk,
      long syncedIndex,
      Checkpoint checkpoint,
      ObjLongConsumer<LogEntry> visitor)
      throws IOException {
    this.folder = folder;
    this.disk = disk;
    try {
      load(syncedIndex, checkpoint, visitor);
    } catch (IOException | RuntimeException e) {
      close();
      throw e;
    }
  }

  static List<Path> files(Path folder) throws IOException {
    return Disk.list(folder).stream().filter(f -> f.toString().endsWith(Segment.SUFFIX)).toList();
  }

  private void load(long syncedIndex, Checkpoint checkpoint, ObjLongConsumer<LogEntry> visitor)
      throws IOException {
    List<Path> files = files(folder);
    if (files.isEmpty()) {
      throw new DamageException(folder, "it holds no segment");
    }
    boolean whole = true;
    int firstNeeded = 0;
    for (int i = 0; i < files.size(); i++) {
      Path next = i + 1 < files.size() ? files.get(i + 1) : null;
      try {
        if (!open(files.get(i), checkpoint)) {
          firstNeeded = i;
        }
        whole = last().load(visitor);
        if (!whole && next != null) {
          throw damageAfterLastEntry(last());
        }
      } catch (DamageException damage) {
        if (next == null || !Segment.beginsBy(next, checkpoint.index())) {
          throw damage;
        }
        droppedDamage = damage;
        close();
        segments.clear();
      }
    }
    if (last().lastIndex() < syncedIndex) {
      throw damageAfterLastEntry(last());
    }
    if (!whole) {
      LOG.warn("Cutting a write that was never confirmed from the end of {}", last().file);
    }
    // After a kill, what was read may be in the page cache alone; this syncs it.
    last().truncateAfter(last().lastIndex());
    disk.sync(folder);
    // A crash can leave behind segments that were being deleted.
    for (Path file : files.subList(0, firstNeeded)) {
      if (first().file.equals(file)) {
        detachFirst();
      }
      Files.delete(file);
    }
  }

  /** Adds a segment, and returns whether it continues the one before. */
  private boolean open(Path file, Checkpoint checkpoint) throws IOException {
    Segment before = segments.isEmpty() ? null : last();
    Segment segment = new Segment(file, disk);
    segments.put(segment.previousIndex, segment);
    boolean continues =
        before != null
            && before.lastIndex() == segment.previousIndex
            && before.termAt(before.lastIndex()) == segment.previousTerm;
    if (!continues && segment.previousIndex > checkpoint.index()) {
      throw new DamageException(
          before == null ? file : before.file,
          "neither the log nor a checkpoint holds entry " + segment.previousIndex);
    }
    return continues;
  }

  @Nullable DamageException droppedDamage() {
    return droppedDamage;
  }

  private static DamageException damageAfterLastEntry(Segment segment) {
    return new DamageException(
        segment.file, "entry " + (segment.lastIndex() + 1) + " was synced, and is bad or missing");
  }

  Segment first() {
    return segments.firstEntry().getValue();
  }

  Segment last() {
    return segments.lastEntry().getValue();
  }

  /** Returns the segment with the entry, or the first one for the index just before the log. */
  Segment holding(long index) {
    Map.Entry<Long, Segment> entry = segments.lowerEntry(index);
    return entry == null ? first() : entry.getValue();
  }

  long bytes() {
    return segments.values().stream().mapToLong(Segment::bytes).sum();
  }

  /** Starts a new segment. The ones before are synced, so only the last can be torn. */
  void roll() throws IOException {
    Segment full = last();
    full.sync();
    add(full.lastIndex(), full.termAt(full.lastIndex()));
  }

  void truncateAfter(long index) throws IOException {
    while (last().previousIndex > index) {
      Segment dropped = segments.pollLastEntry().getValue();
      dropped.close();
      Files.delete(dropped.file);
      disk.sync(folder);
    }
    last().truncateAfter(index);
  }

  /** Makes the log an empty one that follows the given entry. It must end before that entry. */
  void restartAfter(long index, long term) throws IOException {
    last().sync();
    add(index, term);
    while (segments.size() > 1) {
      Files.delete(detachFirst());
    }
    // The dropped entries may be of a higher version than the folder's format is about to be.
    disk.sync(folder);
  }

  /** Takes the first segment, which must not be the last, out of the log, and returns its file. */
  Path detachFirst() throws IOException {
    Segment first = segments.pollFirstEntry().getValue();
    first.close();
    return first.file;
  }

  private void add(long previousIndex, long previousTerm) throws IOException {
    Segment created = Segment.create(folder, previousIndex, previousTerm, disk);
    Segment empty = segments.put(previousIndex, created);
    if (empty != null) {
      empty.close();
    }
  }

  @Override
  public void close() throws IOException {
    for (Segment segment : segments.values()) {
      segment.close();
    }
  }
}
