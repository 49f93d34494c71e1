package io.z4.core.raft.snapshot;

import io.z4.core.disk.Disk;
import io.z4.core.disk.FileWork;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.StateMachine;
import io.z4.core.raft.checkpoint.Checkpoint;
import io.z4.core.raft.checkpoint.CheckpointFolder;
import io.z4.core.raft.log.SegmentedLog;
import io.z4.core.raft.node.GuardedRaft;
import io.z4.core.raft.replication.GuardedLeader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Takes checkpoints off the Raft thread, and deletes the log and the checkpoints they replace. */
public final class Checkpointer {
  private static final long REVIEW_INTERVAL_MILLIS = 1000;

  /** The leader keeps up to this many checkpoint intervals of log for a follower that lags. */
  private static final int KEPT_BY_LEADER = 4;

  /** A follower keeps this many, for the day that it leads. */
  private static final int KEPT_BY_FOLLOWERS = 2;

  /** A checkpoint is renewed once it holds on to this much that the store has given up. */
  private static final long MAX_PINNED_BYTES = 16 << 20;

  private static final long PINNED_REVIEW_MILLIS = 5000;

  /** A few bytes of log can stand for much work, such as a purge or tasks that fall due. */
  static final long MAX_REPLAY_MILLIS = 4000;

  private final GuardedRaft raft;
  private final RaftEnvironment environment;
  private final CheckpointFolder checkpoints;
  private final long intervalBytes;

  /** Earlier checkpoints, which stay while a follower is fetching them. */
  private final List<Path> replaced = new ArrayList<>();

  private boolean building;
  private long submittedBytesAtLast;
  private long lastMillis;
  private long reviewedMillis;
  private volatile long lastWallMillis;
  private volatile long logBytes;

  public Checkpointer(
      GuardedRaft raft,
      RaftEnvironment environment,
      CheckpointFolder checkpoints,
      long intervalBytes) {
    this.raft = raft;
    this.environment = environment;
    this.checkpoints = checkpoints;
    this.intervalBytes = intervalBytes;
  }

  public CheckpointFolder checkpoints() {
    return checkpoints;
  }

  public boolean isBuilding() {
    return building;
  }

  /** When the latest checkpoint of this run was made, or 0. Any thread may call it. */
  public long lastWallMillis() {
    return lastWallMillis;
  }

  /** Any thread may call it. */
  public long logBytes() {
    return logBytes;
  }

  public void tick() {
    long grownBytes = raft.applier().submittedBytes() - submittedBytesAtLast;
    boolean due = grownBytes >= intervalBytes || raft.applier().replayMillis() >= MAX_REPLAY_MILLIS;
    if (!due && raft.now() - lastMillis >= PINNED_REVIEW_MILLIS) {
      lastMillis = raft.now();
      long pinnedBytes =
          raft.applier().isRestoring()
              ? 0
              : checkpoints.latest().bytes() - raft.applier().stateBytes();
      due =
          environment.diskIsLow().getAsBoolean()
              ? grownBytes > 0 || pinnedBytes > 0
              : pinnedBytes > MAX_PINNED_BYTES;
    }
    if (due) {
      begin();
    }
    if (raft.now() - reviewedMillis >= REVIEW_INTERVAL_MILLIS) {
      deleteUnneeded();
    }
  }

  /** Starts a checkpoint of all that has been handed to the state machine. */
  void begin() {
    if (building) {
      return;
    }
    building = true;
    submittedBytesAtLast = raft.applier().submittedBytes();
    SegmentedLog log = raft.raftLog();
    long index = raft.applier().submittedIndex();
    Checkpoint empty = new Checkpoint(index, log.termAt(index), log.membershipAt(index), List.of());
    Checkpoint earlier = checkpoints.latest();
    Path earlierFolder = checkpoints.latestFolder();
    raft.applier()
        .freeze(frozen -> raft.onFileThread(() -> build(frozen, empty, earlier, earlierFolder)));
  }

  /** Runs on the file thread. */
  private void build(
      StateMachine.Frozen frozen,
      Checkpoint empty,
      Checkpoint earlier,
      @Nullable Path earlierFolder)
      throws IOException {
    Path folder = checkpoints.building();
    try (frozen) {
      Files.createDirectory(folder);
      frozen.writeTo(folder);
    }
    Map<String, Checkpoint.Part> known = new HashMap<>();
    earlier.parts().forEach(part -> known.put(part.name(), part));
    List<Checkpoint.Part> parts = new ArrayList<>();
    for (Path file : Disk.list(folder)) {
      Checkpoint.Part part = known.get(String.valueOf(file.getFileName()));
      // A shared file keeps its checksum: computing it again would bless any damage since.
      if (part == null
          || earlierFolder == null
          || !Files.isSameFile(file, earlierFolder.resolve(part.name()))) {
        environment.disk().sync(file);
        part = Checkpoint.Part.of(file);
      }
      parts.add(part);
    }
    Checkpoint checkpoint = new Checkpoint(empty.index(), empty.term(), empty.membership(), parts);
    environment.disk().replace(folder.resolve(Checkpoint.MANIFEST), checkpoint.encode());
    raft.post(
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
    lastMillis = raft.now();
    lastWallMillis = System.currentTimeMillis();
  }

  private void deleteUnneeded() {
    reviewedMillis = raft.now();
    SegmentedLog log = raft.raftLog();
    GuardedLeader leader = raft.asLeader();
    Set<Path> fetched = leader == null ? Set.of() : leader.snapshots().foldersInUse();
    long wantedIndex = leader == null ? 0 : leader.lowestMatchIndex();
    long maxBytes = (leader == null ? KEPT_BY_FOLLOWERS : KEPT_BY_LEADER) * intervalBytes;
    if (!fetched.isEmpty()) {
      // Without the entries that follow a snapshot, its receiver would need another at once.
      maxBytes += checkpoints.latest().bytes();
    }
    List<Path> unneeded =
        log.cut(
            checkpoints.latest().index(),
            wantedIndex,
            environment.diskIsLow().getAsBoolean() ? 0 : maxBytes);
    logBytes = log.sizeInBytes();
    replaced.removeIf(folder -> !fetched.contains(folder) && unneeded.add(folder));
    for (Path path : unneeded) {
      raft.onFileThread(() -> Disk.delete(path));
    }
  }
}
