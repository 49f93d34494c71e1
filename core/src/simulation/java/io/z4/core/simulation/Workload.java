package io.z4.core.simulation;

import io.z4.core.history.Event;
import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.queue.machine.RuleLimits;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Predicate;

/** The clients of a {@link Simulation}, and all that stands between them and Raft. */
public interface Workload {
  /**
   * What a workload is given.
   *
   * @param hasSeceded tells the peers that form a cluster of their own, which clients must avoid
   */
  record Stage(
      SimCluster cluster,
      List<Event> history,
      Consumer<String> violations,
      Predicate<SimPeer> hasSeceded) {}

  /** Returns the limits that all peers of the run apply. */
  RuleLimits ruleLimits();

  /** Returns faults that the run has in addition to those that its seed draws. */
  List<Fault> extraFaults();

  /** Returns what runs beside Raft in a process that has just started. */
  SimPeer.Server startServer(SimPeer peer);

  /** Whether the queues are set up, so that the faults may begin. */
  boolean isReady();

  /** Lets the clients act once. */
  void step();

  /** Sets how busy the producers are, from 0 to 1. */
  void setLoad(double load);

  /** Is told of each entry that any peer of the cluster has applied. */
  void applied(SimReplica replica, long index, Batch batch, Outcome outcome);

  /** Whether a push that began at this time or later has been confirmed. */
  boolean wasServedSince(long millis);

  /** From now on the clients push nothing, and remove every task. */
  void drain();

  /** Whether this copy of the queues is empty, and the clients have nothing left to do. */
  boolean isDrained(QueueMachine queues);

  /** Completes the history, and makes the checks that need all of it. */
  void finish();
}
