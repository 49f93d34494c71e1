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

  /** By queue, for those that have a consumer. */
  static Map<String, Demand> of(Collection<QueueDispatchState> lines) {
    Map<String, Demand> demands = new HashMap<>();
    for (QueueDispatchState line : lines) {
      if (!line.subscriptions.isEmpty()) {
        long free =
            line.subscriptions.stream().mapToLong(each -> Math.max(0, each.freeSlots())).sum();
        demands.put(line.queue, new Demand(line.subscriptions.size(), free));
      }
    }
    return demands;
  }
}
