package io.z4.core.raft.log;

import static java.util.Objects.requireNonNull;

import io.z4.core.codec.DamageException;
import io.z4.core.disk.Disk;
import io.z4.core.disk.FileWork;
import io.z4.core.raft.Guard;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.checkpoint.Checkpoint;
import io.z4.core.raft.checkpoint.TermHistory;
import io.z4.core.raft.cluster.JGroupsAddresses;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.Membership;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.UUID;
import java.util.function.IntConsumer;
import java.util.function.ObjLongConsumer;
import org.jgroups.Address;
import org.jgroups.protocols.raft.Log;
import org.jgroups.protocols.raft.LogEntries;
import org.jgroups.protocols.raft.LogEntry;
import org.jspecify.annotations.Nullable;

/**
 * The Raft log, with the term and the vote. Appends become durable together, at {@link #sync}; all
 * else is durable on return. An I/O error is thrown, and the log must not be used after it.
 *
 * <p>As jgroups-raft expects, {@link #firstAppended} is the index before the first entry that is
 * kept, of which only the term is known.
 */
public final class SegmentedLog implements Log {
  /** How far {@link #verify} has come, and how much it has read. */
  public record Verified(long lastIndex, long bytes) {}

  private final Path folder;
  private final long segmentBytes;
  private final RaftEnvironment environment;
  private final IntConsumer beforeVersion;
  private final SyncMark mark;
  private final SegmentChain segments;

  /** The checkpoint's membership, and each one after it in the log, by index. Never empty. */
  private final NavigableMap<Long, Membership> memberships = new TreeMap<>();

  /** The newest entries, until they have been applied. */
  private final NavigableMap<Long, LogEntry> cache = new TreeMap<>();

  private long cachedBytes;
  private TermHistory history;
  private TermAndVote termAndVote;
  private long syncedIndex;
  private long commitIndex;

  public static void create(Path folder, Disk disk) throws IOException {
    disk.createFolder(folder);
    new TermAndVote(0, null).store(folder, disk);
    SyncMark.create(folder, disk);
    Segment.create(folder, 0, 0, disk).close();
  }

  /** Returns whether the folder holds more than {@link #create} puts there. */
  public static boolean holdsEntries(Path folder) throws IOException {
    return Files.isDirectory(folder)
        && !SegmentChain.files(folder).isEmpty()
        && TermAndVote.load(folder).term() > 0;
  }

  /** {@code beforeVersion} is given the version of each membership before that is written. */
  public SegmentedLog(
      Path folder,
      Checkpoint checkpoint,
      long segmentBytes,
      RaftEnvironment environment,
      IntConsumer beforeVersion)
      throws IOException {
    this.beforeVersion = beforeVersion;
    this.folder = folder;
    this.segmentBytes = segmentBytes;
    this.environment = environment;
    termAndVote = TermAndVote.load(folder);
    history = checkpoint.history();
    mark = new SyncMark(folder, environment.disk());
    try {
      segments = new SegmentChain(folder, environment.disk(), mark.index(), checkpoint, this::note);
    } catch (IOException | RuntimeException e) {
      mark.close();
      throw e;
    }
    syncedIndex = lastAppended();
    commitIndex = Math.max(firstAppended(), mark.committed());
    if (holds(checkpoint.index(), checkpoint.term())) {
      memberships.headMap(checkpoint.index(), true).clear();
      memberships.put(checkpoint.index(), checkpoint.membership());
      commitIndex = Math.max(commitIndex, checkpoint.index());
    } else {
      // The peer crashed while installing a snapshot.
      restartAfter(checkpoint);
    }
    markSynced();
  }

  /** Returns the damage of a segment that was deleted on opening, as the checkpoint covers it. */
  public @Nullable DamageException droppedDamage() {
    return segments.droppedDamage();
  }

  public long syncedIndex() {
    return syncedIndex;
  }

  public long termAt(long index) {
    return segments.holding(index).termAt(index);
  }

  public long lastTerm() {
    return termAt(lastAppended());
  }

  /** Returns the terms up to the last entry, with those of entries that have been deleted. */
  public TermHistory history() {
    return history;
  }

  /** Returns whether the log has the entry, or begins just after it. */
  public boolean holds(long index, long term) {
    return index >= firstAppended() && index <= lastAppended() && termAt(index) == term;
  }

  /** Returns an index from which, up to {@code index}, all entries have the same term. */
  public long termStart(long index) {
    return segments.holding(index).termStart(index);
  }

  /** Returns the latest membership in the log, which is in force even before it commits. */
  public Membership membership() {
    return memberships.lastEntry().getValue();
  }

  public boolean isMembershipCommitted() {
    return memberships.lastKey() <= commitIndex;
  }

  public Membership committedMembership() {
    return membershipAt(commitIndex);
  }

  public Membership membershipAt(long index) {
    return requireNonNull(memberships.floorEntry(index)).getValue();
  }

  @Override
  public long append(long index, LogEntries entries) {
    if (index != lastAppended() + 1) {
      throw new IllegalArgumentException("entry " + index + " does not follow " + lastAppended());
    }
    for (LogEntry entry : entries) {
      Membership membership = membershipIn(entry);
      if (membership != null) {
        beforeVersion.accept(membership.version());
      }
      FileWork.run(
          () -> {
            if (segments.last().bytes() >= segmentBytes) {
              segments.roll();
            }
            segments.last().append(entry);
          });
      note(entry, lastAppended());
      cache.put(lastAppended(), entry);
      cachedBytes += entry.length();
      while (cachedBytes > 2L * environment.bufferBytes()) {
        cachedBytes -= cache.pollFirstEntry().getValue().length();
      }
    }
    return lastAppended();
  }

  /** Appends and syncs, in the current term, the entry that makes a peer the only member. */
  public void appendSoleMembership(Member member, int version) {
    byte[] membership = Membership.of(member, version).encode();
    LogEntry entry = new LogEntry(currentTerm(), membership, 0, membership.length, true);
    append(lastAppended() + 1, LogEntries.create(entry));
    sync();
  }

  /** Makes all appended entries durable, with one fsync. */
  public void sync() {
    if (syncedIndex < lastAppended()) {
      FileWork.run(segments.last()::sync);
      syncedIndex = lastAppended();
      markSynced();
    }
  }

  /** Makes the {@link SyncMark} durable. It costs an fsync, so it is for idle moments. */
  public void syncMark() {
    markSynced();
    FileWork.run(mark::sync);
  }

  /** Writes the {@link SyncMark}, which then outlives the process but not a loss of power. */
  public void markSynced() {
    FileWork.run(() -> mark.move(syncedIndex, Math.min(syncedIndex, commitIndex)));
  }

  @Override
  public @Nullable LogEntry get(long index) {
    LogEntry cached = cache.get(index);
    if (cached != null || index < firstAppended() || index > lastAppended()) {
      return cached;
    }
    if (index == firstAppended()) {
      return new LogEntry(termAt(index), null);
    }
    try {
      return segments.holding(index).read(index);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public LogEntry entry(long index) {
    return requireNonNull(get(index));
  }

  /** Says that the entries before {@code index} are unlikely to be read again. */
  public void uncacheBefore(long index) {
    while (!cache.isEmpty() && cache.firstKey() < index) {
      cachedBytes -= cache.pollFirstEntry().getValue().length();
    }
  }

  @Override
  public void deleteAllEntriesStartingFrom(long index) {
    if (index <= commitIndex) {
      throw new IllegalStateException("entry " + index + " is committed, and must not be deleted");
    }
    syncedIndex = Math.min(syncedIndex, index - 1);
    // The mark goes back first, or a crash would make the shorter log look damaged.
    syncMark();
    FileWork.run(() -> segments.truncateAfter(index - 1));
    history = history.upTo(index - 1, lastTerm());
    memberships.tailMap(index, true).clear();
    uncacheBefore(Long.MAX_VALUE);
  }

  /** Drops every entry in favour of a durable checkpoint that this log does not lead up to. */
  public void restartAfter(Checkpoint checkpoint) {
    if (lastAppended() >= checkpoint.index()) {
      deleteAllEntriesStartingFrom(checkpoint.index());
    }
    FileWork.run(() -> segments.restartAfter(checkpoint.index(), checkpoint.term()));
    uncacheBefore(Long.MAX_VALUE);
    if (memberships.isEmpty() || environment.guards(Guard.MEMBERSHIP_FROM_SNAPSHOT)) {
      memberships.clear();
      memberships.put(checkpoint.index(), checkpoint.membership());
    }
    history = checkpoint.history();
    syncedIndex = checkpoint.index();
    commitIndex = checkpoint.index();
    markSynced();
  }

  /**
   * Takes whole segments off the front, and returns their files for deletion.
   *
   * @param checkpointIndex entries after it always stay
   * @param wantedIndex entries after it stay while the log is within {@code maxBytes}
   */
  public List<Path> detachOldSegments(long checkpointIndex, long wantedIndex, long maxBytes) {
    List<Path> files = new ArrayList<>();
    while (segments.first().previousIndex < segments.last().previousIndex
        && segments.first().lastIndex() <= checkpointIndex
        && (segments.first().lastIndex() <= wantedIndex || segments.bytes() > maxBytes)) {
      FileWork.run(() -> files.add(segments.detachFirst()));
    }
    uncacheBefore(firstAppended() + 1);
    Long inForce = memberships.floorKey(checkpointIndex);
    if (inForce != null) {
      memberships.headMap(inForce, false).clear();
    }
    return files;
  }

  /**
   * Verifies on disk the entries from {@code from} on that fit in {@code maxBytes}, but at least
   * one. Entries that the log no longer has are skipped.
   */
  public Verified verify(long from, int maxBytes) throws IOException {
    long index = Math.min(Math.max(from, firstAppended() + 1), lastAppended() + 1);
    return segments.holding(index).verify(index, maxBytes);
  }

  /** Verifies the files that hold no entries: the vote and the sync mark. */
  public void verifySmallFiles() throws IOException {
    TermAndVote.load(folder);
    mark.verify();
  }

  /**
   * Writes the small files again from memory, and starts a new segment. Once a checkpoint covers
   * the entries so far, none of the present files is needed any more.
   */
  public void renewFiles() throws IOException {
    store(termAndVote);
    mark.rewrite();
    segments.roll();
  }

  /** An internal entry is a membership, or, if empty, the first entry of a leader's term. */
  public static @Nullable Membership membershipIn(LogEntry entry) {
    return entry.internal() && entry.length() > 0 ? Membership.decode(entry.command()) : null;
  }

  private void note(LogEntry entry, long index) {
    // At a start, the checkpoint has told of the entries up to it.
    if (index > history.lastIndex()) {
      history = history.plus(entry);
    }
    Membership membership = membershipIn(entry);
    if (membership != null) {
      memberships.put(index, membership);
    }
  }

  @Override
  public long currentTerm() {
    return termAndVote.term();
  }

  /** The stored term never falls, and a new term has no vote yet. */
  @Override
  public Log currentTerm(long term) {
    return term > termAndVote.term() ? store(new TermAndVote(term, null)) : this;
  }

  @Override
  public @Nullable Address votedFor() {
    UUID vote = termAndVote.vote();
    return vote == null ? null : JGroupsAddresses.of(vote);
  }

  @Override
  public Log votedFor(@Nullable Address member) {
    return member == null || !environment.guards(Guard.STORED_VOTE)
        ? this
        : store(new TermAndVote(termAndVote.term(), JGroupsAddresses.folderId(member)));
  }

  private Log store(TermAndVote next) {
    FileWork.run(() -> next.store(folder, environment.disk()));
    termAndVote = next;
    return this;
  }

  @Override
  public long commitIndex() {
    return commitIndex;
  }

  @Override
  public Log commitIndex(long index) {
    commitIndex = index;
    return this;
  }

  @Override
  public long firstAppended() {
    return segments.first().previousIndex;
  }

  @Override
  public long lastAppended() {
    return segments.last().lastIndex();
  }

  @Override
  public long sizeInBytes() {
    return segments.bytes();
  }

  @Override
  public void forEach(ObjLongConsumer<LogEntry> visitor, long from, long to) {
    for (long i = Math.max(from, firstAppended() + 1); i <= Math.min(to, lastAppended()); i++) {
      visitor.accept(entry(i), i);
    }
  }

  @Override
  public void forEach(ObjLongConsumer<LogEntry> visitor) {
    forEach(visitor, 0, Long.MAX_VALUE);
  }

  @Override
  public boolean useFsync() {
    return true;
  }

  @Override
  public Log useFsync(boolean fsync) {
    throw new UnsupportedOperationException("the log always syncs");
  }

  @Override
  public void init(String name, Map<String, String> arguments) {
    throw new UnsupportedOperationException("the constructor opens the log");
  }

  @Override
  public void delete() {
    throw new UnsupportedOperationException("a log is never deleted");
  }

  @Override
  public void setSnapshot(ByteBuffer snapshot) {
    throw new UnsupportedOperationException("snapshots are checkpoints");
  }

  @Override
  public ByteBuffer getSnapshot() {
    throw new UnsupportedOperationException("snapshots are checkpoints");
  }

  @Override
  public void truncate(long index) {
    throw new UnsupportedOperationException("only a durable checkpoint cuts the log");
  }

  @Override
  public void reinitializeTo(long index, LogEntry entry) {
    throw new UnsupportedOperationException("only a durable checkpoint replaces the log");
  }

  @Override
  public void close() throws IOException {
    try (mark) {
      segments.close();
    }
  }
}
