package io.z4.server.delivery;

import io.z4.core.queue.model.LeaseTerms;
import java.util.List;

/**
 * What a consumer asks for.
 *
 * @param queues distinct names, which take turns unless {@code inOrder}
 * @param maxTasks how many leases it may hold; 0 leaves the limit to its queues
 */
public record ConsumerTerms(List<String> queues, boolean inOrder, int maxTasks, LeaseTerms lease) {
  public static final int MAX_QUEUES = 100;

  public static ConsumerTerms plain(String queue, int maxTasks) {
    return new ConsumerTerms(List.of(queue), false, maxTasks, LeaseTerms.DEFAULT);
  }

  /**
   * Whether it asks only for what version 1 has. A queue's plain consumers share lease commands.
   */
  public boolean isPlain() {
    return queues.size() == 1 && lease.equals(LeaseTerms.DEFAULT);
  }

  /**
   * Whether it is a Receive call, which takes tasks once, and whose leases the leader does not
   * track.
   */
  boolean isCall() {
    return lease.graceMicros() == LeaseTerms.NO_STREAM;
  }
}
