package io.z4.server.faults;

import io.grpc.StatusRuntimeException;
import io.z4.protocol.ListQueuesRequest;
import io.z4.protocol.QueueConfig;
import io.z4.server.testing.Client;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * The queues whose order is checked across half-closes, one after another.
 *
 * <p>The checker knows a task's first lease by its attempt, and a half-close takes attempts back.
 * That is sound while every stream ends with OK, as the client has then seen all its leases. A
 * stream that breaks may have unseen leases, and its half-close may arrive at any later time. So
 * its queue is then retired: it is only drained, and a new queue takes its place.
 */
final class HalfClosedQueues {
  private static final String PREFIX = "half-closed-";

  private final AtomicInteger number = new AtomicInteger();

  /** Only the thread of the current queue's consumer uses this. */
  private boolean spoiled;

  String current() {
    return PREFIX + number.get();
  }

  /** Call when a stream of the current queue has not ended with OK. */
  void spoil() {
    spoiled = true;
  }

  /** Returns a queue whose streams have all ended with OK, unless a new one cannot be set up. */
  Optional<String> unspoiled(Client client) {
    if (spoiled) {
      try {
        client.configure(
            QueueConfig.newBuilder()
                .setId(PREFIX + (number.get() + 1))
                .setAckDeadlineSeconds(Workload.LEASE_SECONDS));
      } catch (StatusRuntimeException unavailable) {
        return Optional.empty();
      }
      number.incrementAndGet();
      spoiled = false;
    }
    return Optional.of(current());
  }

  /** Returns a retired queue that has ready tasks, if the peer can tell of one. */
  Optional<String> retired(Client client) {
    int firstInUse = number.get();
    try {
      return client.queues(ListQueuesRequest.newBuilder()).getQueuesList().stream()
          .filter(queue -> queue.getReady() > 0)
          .map(queue -> queue.getConfig().getId())
          .filter(name -> name.startsWith(PREFIX))
          .filter(name -> Integer.parseInt(name.substring(PREFIX.length())) < firstInUse)
          .findFirst();
    } catch (StatusRuntimeException unavailable) {
      return Optional.empty();
    }
  }
}
