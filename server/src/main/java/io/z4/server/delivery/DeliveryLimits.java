package io.z4.server.delivery;

/**
 * The sizes of the leader's work. They decide no result of an entry, so they may differ between
 * peers. The simulation shrinks them, so that short runs reach them.
 *
 * @param entriesInFlight not counting one that holds only a large push
 * @param entryCommands how many commands an entry takes besides its pushes
 * @param entryPushCost how much work an entry takes in pushes, in small tasks. It bounds how long a
 *     command waits behind the entries in flight.
 * @param entryBytes an entry takes no more commands of a kind once those exceed this size
 * @param overlapBytes every entry costs each peer a sync and thread switches, so fewer bytes than
 *     this wait for the entries in flight
 * @param leases over all consumers, since each lease takes some of the leader's heap
 * @param tasksPerRound how many due tasks one round of the timer moves, over all queues
 */
public record DeliveryLimits(
    int entriesInFlight,
    int entryCommands,
    int entryPushCost,
    int entryBytes,
    int overlapBytes,
    int leases,
    int leaseCommandsPerEntry,
    int tasksPerLease,
    int tasksPerRound) {
  public static final DeliveryLimits DEFAULT =
      new DeliveryLimits(3, 4096, 2048, 1 << 20, 128 << 10, 500_000, 1024, 1024, 1000);
}
