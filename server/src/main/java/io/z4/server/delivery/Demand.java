package io.z4.server.delivery;

import java.util.Collection;
import java.util.HashMap;
import java.util.Map;

/**
 * The consumers of one queue at one moment.
 *
 * @param freeSlots how many more leases they would take
 */
public record Demand(int consumers, long freeSlots) {
  public static final Demand NONE = new Demand(0, 0);

  /** Returns the demand of each queue that has a consumer. */
  static Map<String, Demand> of(Collection<QueueDispatchState> queues) {
    Map<String, Demand> demands = new HashMap<>();
    for (QueueDispatchState queue : queues) {
      if (!queue.subscriptions.isEmpty()) {
        long free =
            queue.subscriptions.stream().mapToLong(each -> Math.max(0, each.freeSlots())).sum();
        demands.put(queue.name, new Demand(queue.subscriptions.size(), free));
      }
    }
    return demands;
  }
}
