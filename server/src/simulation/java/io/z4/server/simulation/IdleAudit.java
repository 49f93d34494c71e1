package io.z4.server.simulation;

import io.z4.core.queue.command.Schedule;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskState;
import io.z4.core.simulation.SimPeer;
import io.z4.core.simulation.SimReplica;
import java.util.HashMap;
import java.util.Map;

/**
 * Checks that a leader with nothing to do has left nothing undone. A missed wake-up shows here at
 * once, where otherwise the next call would hide it.
 */
final class IdleAudit {
  /** Timers count whole milliseconds. */
  private static final long TIMER_SLACK_MICROS = 2000;

  /** A timer notices a jump of the clock, or room on the disk, within this time. */
  private static final long NOTICE_MILLIS = 1010;

  /** After a pause, the leader waits this long for the acks that arrived meanwhile. */
  private static final long CATCH_UP_MILLIS = 210;

  /** For this long after a pause, the leases of consumers that have gone may still count. */
  private static final long GRACE_MILLIS = 5000;

  /** A peer's clock, and until when its timers may rightly be late. */
  private record Clock(long offsetMicros, long excusedUntilMillis) {}

  private final World world;
  private final Map<SimPeer, Clock> clocks = new HashMap<>();

  /** The leaders that were idle a step ago, and what they had applied. */
  private Map<SimServer, Long> idleBefore = Map.of();

  private long checkedMillis;

  IdleAudit(World world) {
    this.world = world;
  }

  void step() {
    if (checkedMillis == world.nowMillis()) {
      return;
    }
    checkedMillis = world.nowMillis();
    Map<SimServer, Long> idle = new HashMap<>();
    for (SimServer server : world.servers()) {
      boolean punctual = isPunctual(server.peer);
      if (server.shouldTakeCalls()
          && server.isIdle()
          && server.loop.millisSincePause() > CATCH_UP_MILLIS
          && server.peer.peer().appliedIndex() >= world.ledger.index) {
        if (!server.lifecycle.takesCalls()) {
          world.violate(server.peer + " leads, and takes no calls");
        }
        checkConsumers(server);
        idle.put(server, server.peer.peer().appliedIndex());
        // A timer that was set for a time that has passed fires only in the next step.
        if (punctual && idle.get(server).equals(idleBefore.get(server))) {
          checkTimers(server.peer);
        }
      }
    }
    idleBefore = idle;
  }

  private boolean isPunctual(SimPeer peer) {
    long offset = peer.nowMicros() - 1000 * world.nowMillis();
    Clock clock = clocks.get(peer);
    if (clock == null || clock.offsetMicros != offset || peer.diskIsLow) {
      clocks.put(peer, new Clock(offset, world.nowMillis() + NOTICE_MILLIS));
      return false;
    }
    return world.nowMillis() > clock.excusedUntilMillis;
  }

  private void checkConsumers(SimServer server) {
    QueueMachine queues = SimReplica.of(server.peer).queues();
    if (server.receiving > 0 && queues.queue(Workers.QUEUE).deliverable() > 0) {
      world.violate("a task waits, though a Receive call does too");
    }
    long held =
        server.loop.millisSincePause() < GRACE_MILLIS
            ? queues.queues("", SimQueue.values().length).stream()
                .mapToLong(QueueStatus::leased)
                .sum()
            : 0;
    long live = server.streams.stream().mapToLong(SimStream::liveLeases).sum();
    if (Math.max(held, live) >= world.tuning.delivery().leases()) {
      return;
    }
    for (SimStream stream : server.streams) {
      if (stream.wantsTask()) {
        for (Task task : queues.peek(stream.queue.name(), TaskFilter.ALL, 1).tasks()) {
          world.violate(Ledger.content(task) + " waits, though a consumer has room");
        }
      }
    }
  }

  private void checkTimers(SimPeer leader) {
    long passedMicros = leader.nowMicros() - TIMER_SLACK_MICROS;
    for (SimQueue queue : SimQueue.values()) {
      for (Task task : world.ledger.tasks(queue.name())) {
        if (task.state() == TaskState.SCHEDULED && Ledger.dueMicros(task) < passedMicros) {
          world.violate(Ledger.content(task) + " is due, and the leader does nothing");
        } else if (task.state() == TaskState.LEASED
            && world.ledger.leases.get(task.lease()).hasRunOut(passedMicros)) {
          world.violate(Ledger.content(task) + "'s lease is over, and the leader does nothing");
        }
      }
    }
    for (Schedule schedule : SimReplica.of(leader).queues().schedules("", 1)) {
      if (schedule.nextMicros() < passedMicros) {
        world.violate("the schedule is due, and the leader does nothing");
      }
    }
  }
}
