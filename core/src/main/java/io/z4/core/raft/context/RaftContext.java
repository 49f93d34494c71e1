package io.z4.core.raft.context;

import io.z4.core.disk.FileWork;
import io.z4.core.raft.Guard;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.Membership;
import io.z4.core.raft.folder.DataFolder;
import io.z4.core.raft.log.SegmentedLog;
import java.util.UUID;
import org.jgroups.Address;
import org.jspecify.annotations.Nullable;

/**
 * What the components of a peer share: its data folder, clock, term, leader and threads. It leads
 * to no component, so a constructor shows which others its class uses.
 */
public interface RaftContext {
  Member self();

  DataFolder folder();

  RaftEnvironment environment();

  default boolean isSelf(UUID folder) {
    return folder.equals(self().folder());
  }

  default SegmentedLog raftLog() {
    return folder().log();
  }

  /** Returns the latest membership in the log, committed or not. */
  default Membership membership() {
    return raftLog().membership();
  }

  default boolean guards(Guard guard) {
    return environment().guards(guard);
  }

  /** Returns the milliseconds for which this peer has been running, without long pauses. */
  long now();

  long currentTerm();

  @Nullable Address leader();

  boolean isLeader();

  /** Leaves this peer without a leader, in the same term. If it is the leader, it steps down. */
  void forgetLeader();

  /** Moves on to the next term, which has no leader yet. */
  void leaveTerm();

  /** Returns whether nothing has been appended for a second. */
  boolean isIdle();

  /** Appends an entry of the leader's own at once, without waiting for the turn's batch. */
  void appendInternal(byte[] command);

  void commit(long index);

  /** Call after changing the log directly, because jgroups-raft keeps copies of its indexes. */
  void reloadIndexes();

  // Any thread may call the three methods below. If the work fails, the peer halts.

  void onRaftThread(Runnable work);

  void onApplyThread(FileWork work);

  void onFileThread(FileWork work);
}
