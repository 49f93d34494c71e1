package io.z4.server.simulation;

import io.z4.core.queue.machine.RuleLimits;
import io.z4.server.delivery.DeliveryLimits;
import java.util.List;
import java.util.random.RandomGenerator;

/**
 * The settings of one run. A seed shrinks each limit or leaves it, so that a few tasks reach it.
 *
 * @param wireMillis bounds the usual delay of a client's message
 */
record Tuning(
    RuleLimits rules,
    DeliveryLimits delivery,
    long writeTimeoutMillis,
    int wireMillis,
    long leaseSeconds) {
  /** The limits and the timeout of a real peer. */
  static final Tuning REAL = new Tuning(RuleLimits.VERSION_1, DeliveryLimits.DEFAULT, 5000, 1, 300);

  static Tuning draw(RandomGenerator random) {
    RuleLimits rules = REAL.rules;
    DeliveryLimits delivery = REAL.delivery;
    return new Tuning(
        new RuleLimits(
            shrink(random, rules.maxQueues(), SimQueue.values().length + 1, 8),
            shrink(random, rules.maxSchedules(), 1, 2),
            shrink(random, rules.maxLeasedBytes(), 1, 100),
            shrink(random, rules.maxAdvancedByPushes(), 1, 4),
            shrink(random, rules.maxChangedPerStep(), 1, 4),
            shrink(random, rules.maxSkippedByPurge(), 4, 16),
            shrink(random, rules.maxSkippedByRedrive(), 4, 16)),
        new DeliveryLimits(
            shrink(random, delivery.entriesInFlight(), 1, 2),
            shrink(random, delivery.entryCommands(), 2, 8),
            shrink(random, delivery.entryPushCost(), 1, 8),
            shrink(random, delivery.entryBytes(), 128, 512),
            shrink(random, delivery.overlapBytes(), 0, 200),
            shrink(random, delivery.leases(), 4, 20),
            shrink(random, delivery.leaseCommandsPerEntry(), 1, 2),
            shrink(random, delivery.tasksPerLease(), 1, 4),
            shrink(random, delivery.tasksPerRound(), 1, 4)),
        random.nextBoolean() ? REAL.writeTimeoutMillis : 1000,
        1 << (2 * random.nextInt(4)),
        List.of(1, 2, 20).get(random.nextInt(3)));
  }

  private static int shrink(RandomGenerator random, int real, int least, int most) {
    return random.nextBoolean() ? real : random.nextInt(least, most + 1);
  }
}
