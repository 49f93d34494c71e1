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
 * @param recentAcks the acks of the last minute; the next two cover the same time
 * @param recentReceives the tasks that were delivered without a stream
 */
record QueueDiagnosis(
    QueueStatus status,
    Details details,
    Demand demand,
    long recentAcks,
    long recentNacks,
    long recentReceives) {
  /**
   * What the state machine knows beyond the queue's status.
   *
   * @param received the leases that belong to no stream
   */
  record Details(
      long waitingForGroup, long waitingForTenant, long received, boolean waitsOnDeadMember) {
    static final Details NONE = new Details(0, 0, 0, false);
  }

  Set<Holdup> holdups() {
    Set<Holdup> holdups = EnumSet.of(ofReadyTasks());
    addIf(isPaused(), Holdup.HOLDUP_PAUSED, holdups);
    addIf(isFull(), Holdup.HOLDUP_FULL, holdups);
    addIf(recentNacks > recentAcks, Holdup.HOLDUP_FAILING, holdups);
    addIf(status.dead() > 0, Holdup.HOLDUP_DEAD_TASKS, holdups);
    addIf(isAtMaxLeased(), Holdup.HOLDUP_MAX_LEASED, holdups);
    addIf(details.waitingForTenant > 0, Holdup.HOLDUP_TENANT_LIMIT, holdups);
    addIf(status.blocked() > 0, Holdup.HOLDUP_BLOCKED, holdups);
    addIf(details.waitsOnDeadMember, Holdup.HOLDUP_DEAD_STAGE_MEMBER, holdups);
    holdups.remove(Holdup.HOLDUP_UNSPECIFIED);
    return holdups;
  }

  private static void addIf(boolean holds, Holdup holdup, Set<Holdup> holdups) {
    if (holds) {
      holdups.add(holdup);
    }
  }

  boolean isStuck() {
    Holdup ofReadyTasks = ofReadyTasks();
    boolean waitsForAcks =
        ofReadyTasks == Holdup.HOLDUP_SLOTS_TAKEN
            || ofReadyTasks == Holdup.HOLDUP_GROUPS
            || isAtMaxLeased()
            || (details.waitingForTenant > 0
                && offered() == 0
                && Setting.tenantRatePerSecond(status.settings()) == 0);
    return isFull()
        || details.waitsOnDeadMember
        || (status.ready() > 0 && isPaused())
        || ofReadyTasks == Holdup.HOLDUP_NO_CONSUMERS
        || (waitsForAcks && recentAcks == 0);
  }

  private Holdup ofReadyTasks() {
    if (status.ready() == 0) {
      return Holdup.HOLDUP_UNSPECIFIED;
    } else if (demand.consumers() == 0 && details.received + recentReceives == 0) {
      return Holdup.HOLDUP_NO_CONSUMERS;
    } else if (demand.consumers() == 0 ? status.deliverable() > 0 : demand.freeSlots() == 0) {
      // A worker without a stream asks for more once it has room.
      return Holdup.HOLDUP_SLOTS_TAKEN;
    } else if (details.waitingForGroup == status.ready()) {
      return Holdup.HOLDUP_GROUPS;
    }
    boolean waitsForMore = isPaused() || isAtMaxLeased() || offered() == 0;
    return !waitsForMore && Setting.ratePerSecond(status.settings()) > 0
        ? Holdup.HOLDUP_RATE_LIMIT
        : Holdup.HOLDUP_UNSPECIFIED;
  }

  /** The ready tasks that neither a group nor a tenant holds back. */
  private long offered() {
    return status.ready() - details.waitingForGroup - details.waitingForTenant;
  }

  private boolean isAtMaxLeased() {
    long maxLeased = Setting.MAX_LEASED.in(status.settings());
    return status.ready() > 0 && maxLeased > 0 && status.leased() >= maxLeased;
  }

  private boolean isPaused() {
    return Setting.PAUSED.in(status.settings()) != 0;
  }

  private boolean isFull() {
    long maxTasks = Setting.MAX_TASKS.in(status.settings());
    return maxTasks > 0 && status.tasks() >= maxTasks;
  }
}
