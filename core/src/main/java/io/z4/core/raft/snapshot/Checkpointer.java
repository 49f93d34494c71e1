package io.z4.core.raft.snapshot;

import io.z4.core.disk.Disk;
import io.z4.core.disk.FileWork;
import io.z4.core.raft.StateMachine;
import io.z4.core.raft.apply.EntryApplier;
import io.z4.core.raft.checkpoint.Checkpoint;
import io.z4.core.raft.checkpoint.CheckpointFolder;
import io.z4.core.raft.context.RaftContext;
import io.z4.core.raft.log.SegmentedLog;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Takes checkpoints off the Raft thread, and deletes the log and the checkpoints they replace. */
public final class Checkpointer {
  private static final long REVIEW_INTERVAL_MILLIS = 1000;

  /** The leader keeps up to this many checkpoint intervals of log for a follower that lags. */
  private static final int KEPT_BY_LEADER = 4;

  /**
   * A follower keeps this many intervals, so that it can serve laggards if it is elected. It keeps
   * no more than the size of its checkpoint, which would then be less to send.
   */
  private static final int KEPT_BY_FOLLOWERS = 2;

  /**
   * A checkpoint is renewed once the store has shrunk by this much, because the checkpoint's hard
   * links and the log still hold what was deleted.
   */
  private static final long MAX_PINNED_BYTES = 16 << 20;

  private static final long PINNED_REVIEW_MILLIS = 5000;
  private static final long LOW_DISK_REVIEW_MILLIS = 1000;

  /** Replay time also triggers a checkpoint, because a small entry such as a purge can be slow. */
  static final long MAX_REPLAY_MILLIS = 2000;

  /** What a leader's followers still need. A peer that does not lead has no such object. */
  public interface FollowerNeeds {
    long lowestMatchIndex();

    Set<Path> checkpointsBeingFetched();
  }

  private final RaftContext context;
  private final SegmentedLog log;
  private final CheckpointFolder checkpoints;
  private final EntryApplier applier;
  private final Supplier<@Nullable FollowerNeeds> followers;
  private final long intervalBytes;

  /** Earlier checkpoints, which stay while a follower is fetching them. */
  private final List<Path> replaced = new ArrayList<>();

  private boolean building;
  private long peakStateBytes;
  private long reviewedStateBytes;

  /** A checkpoint must begin once this entry has been applied. */
  private long requestedIndex = Long.MAX_VALUE;

  /** The log up to this entry is kept for nobody, once a checkpoint covers it. */
  private long unwantedIndex;

  private long lastMillis;
  private long reviewedMillis;
  private volatile long lastWallMillis;
  private volatile long logBytes;

  public Checkpointer(
      RaftContext context,
      EntryApplier applier,
      Supplier<@Nullable FollowerNeeds> followers,
      long intervalBytes) {
    this.context = context;
    log = context.raftLog();
    checkpoints = context.folder().checkpoints();
    this.applier = applier;
    this.followers = followers;
    this.intervalBytes = intervalBytes;
  }

  public boolean isBuilding() {
    return building;
  }

  /** Returns when the latest checkpoint of this run was made, or 0. Any thread may call it. */
  public long lastWallMillis() {
    return lastWallMillis;
  }

  /** Any thread may call it. */
  public long logBytes() {
    return logBytes;
  }

  /**
   * Asks for a new checkpoint that covers the whole log as it is now, and then deletes that log
   * whatever the followers need.
   */
  public void replaceLog() {
    if (log.lastAppended() > 0) {
      // An earlier request is not put off, and one for entries that have been deleted is lowered.
      requestedIndex = Math.min(requestedIndex, log.lastAppended());
    }
  }

  public void tick() {
    long grownBytes = applier.replayBytes();
    boolean due = grownBytes >= intervalBytes || applier.replayMillis() >= MAX_REPLAY_MILLIS;
    due |= applier.appliedIndex() >= requestedIndex;
    // Without hard links a checkpoint copies the whole store, which is too dear to do eagerly.
    boolean eager = context.folder().hasHardLinks();
    peakStateBytes =
        eager && !applier.isRestoring() ? Math.max(peakStateBytes, applier.stateBytes()) : 0;
    boolean diskIsLow = context.environment().diskIsLow().getAsBoolean();
    long reviewMillis = diskIsLow && eager ? LOW_DISK_REVIEW_MILLIS : PINNED_REVIEW_MILLIS;
    if (!due && context.now() - lastMillis >= reviewMillis) {
      lastMillis = context.now();
      long heldBytes = Math.max(checkpoints.latest().bytes(), peakStateBytes);
      long pinnedBytes = applier.isRestoring() ? 0 : heldBytes - applier.stateBytes();
      due = diskIsLow ? grownBytes > 0 || pinnedBytes > 0 : pinnedBytes > MAX_PINNED_BYTES;
      // A compaction replaces more files than the store shrinks by, so its end counts too.
      due |= applier.stateBytes() < peakStateBytes && applier.stateBytes() == reviewedStateBytes;
      reviewedStateBytes = applier.stateBytes();
    }
    if (due && !building && !applier.isRestoring()) {
      begin();
    }
    if (context.now() - reviewedMillis >= REVIEW_INTERVAL_MILLIS) {
      deleteUnneeded();
    }
  }

  /** Starts a checkpoint of all that the state machine has applied. */
  private void begin() {
    building = true;
    peakStateBytes = 0;
    // The freeze may go ahead of waiting entries, so it is sure to cover only those applied by now.
    if (applier.appliedIndex() >= requestedIndex) {
      unwantedIndex = requestedIndex;
      requestedIndex = Long.MAX_VALUE;
    }
    Checkpoint earlier = checkpoints.latest();
    Path earlierFolder = checkpoints.latestFolder();
    applier.freeze(
        (frozen, withoutParts) ->
            context.onFileThread(() -> build(frozen, withoutParts, earlier, earlierFolder)));
  }

  /** Runs on the file thread. */
  private void build(
      StateMachine.Frozen frozen,
      Checkpoint withoutParts,
      Checkpoint earlier,
      @Nullable Path earlierFolder)
      throws IOException {
    Path folder = checkpoints.building();
    Checkpoint checkpoint;
    try (frozen) {
      Files.createDirectory(folder);
      frozen.writeTo(folder);
      checkpoint = checkpoints.writeManifest(withoutParts, earlier, earlierFolder);
      // A file is verified after it has got a new checksum, so that no damage can come in between.
      Set<Checkpoint.Part> known = Set.copyOf(earlier.parts());
      for (Checkpoint.Part part : checkpoint.parts()) {
        if (!known.contains(part)) {
          frozen.verify(folder.resolve(part.name()));
        }
      }
    }
    context.onRaftThread(
        () -> {
          building = false;
          publish(folder, checkpoint);
          deleteUnneeded();
        });
  }

  void publish(Path folder, Checkpoint checkpoint) {
    Path earlier = checkpoints.latestFolder();
    FileWork.run(() -> checkpoints.publish(folder, checkpoint));
    if (earlier != null) {
      replaced.add(earlier);
    }
    lastMillis = context.now();
    lastWallMillis = System.currentTimeMillis();
  }

  private void deleteUnneeded() {
    reviewedMillis = context.now();
    FollowerNeeds leader = followers.get();
    Set<Path> fetched = leader == null ? Set.of() : leader.checkpointsBeingFetched();
    long wantedIndex = Math.max(unwantedIndex, leader == null ? 0 : leader.lowestMatchIndex());
    long maxBytes =
        leader == null
            ? Math.min(KEPT_BY_FOLLOWERS * intervalBytes, checkpoints.latest().bytes())
            : KEPT_BY_LEADER * intervalBytes;
    if (!fetched.isEmpty()) {
      // Without the entries that follow a snapshot, its receiver would need another at once.
      maxBytes += checkpoints.latest().bytes();
    }
    List<Path> unneeded =
        log.detachOldSegments(
            checkpoints.latest().index(),
            wantedIndex,
            context.environment().diskIsLow().getAsBoolean() ? 0 : maxBytes);
    logBytes = log.sizeInBytes();
    replaced.removeIf(folder -> !fetched.contains(folder) && unneeded.add(folder));
    for (Path path : unneeded) {
      context.onFileThread(() -> Disk.delete(path));
    }
  }
}
