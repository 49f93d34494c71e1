package io.z4.server.service.operations;

import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.Setting;
import io.z4.protocol.Holdup;
import io.z4.server.delivery.Demand;
import java.util.EnumSet;
import java.util.Set;

/**
 * What the leader knows of one queue at one moment, and what holds that queue up.
 *
 * @param recentAcks the acks of the last minute; {@code recentNacks} covers the same time
 */
record QueueDiagnosis(
    QueueStatus status, long waitingForGroup, Demand demand, long recentAcks, long recentNacks) {

  Set<Holdup> holdups() {
    Set<Holdup> holdups = EnumSet.noneOf(Holdup.class);
    if (isPaused()) {
      holdups.add(Holdup.HOLDUP_PAUSED);
    }
    if (isFull()) {
      holdups.add(Holdup.HOLDUP_FULL);
    }
    Holdup ofReadyTasks = ofReadyTasks();
    if (ofReadyTasks != Holdup.HOLDUP_UNSPECIFIED) {
      holdups.add(ofReadyTasks);
    }
    if (recentNacks > recentAcks) {
      holdups.add(Holdup.HOLDUP_FAILING);
    }
    if (status.dead() > 0) {
      holdups.add(Holdup.HOLDUP_DEAD_TASKS);
    }
    return holdups;
  }

  boolean isStuck() {
    return isFull()
        || (status.ready() > 0 && isPaused())
        || switch (ofReadyTasks()) {
          case HOLDUP_NO_CONSUMERS -> true;
          case HOLDUP_SLOTS_TAKEN, HOLDUP_GROUPS -> recentAcks == 0;
          default -> false;
        };
  }

  private Holdup ofReadyTasks() {
    if (status.ready() == 0) {
      return Holdup.HOLDUP_UNSPECIFIED;
    } else if (demand.consumers() == 0) {
      return Holdup.HOLDUP_NO_CONSUMERS;
    } else if (demand.freeSlots() == 0) {
      return Holdup.HOLDUP_SLOTS_TAKEN;
    } else if (waitingForGroup == status.ready()) {
      return Holdup.HOLDUP_GROUPS;
    }
    return !isPaused() && Setting.ratePerSecond(status.settings()) > 0
        ? Holdup.HOLDUP_RATE_LIMIT
        : Holdup.HOLDUP_UNSPECIFIED;
  }

  private boolean isPaused() {
    return Setting.PAUSED.in(status.settings()) != 0;
  }

  private boolean isFull() {
    long maxTasks = Setting.MAX_TASKS.in(status.settings());
    return maxTasks > 0 && status.tasks() >= maxTasks;
  }
}
