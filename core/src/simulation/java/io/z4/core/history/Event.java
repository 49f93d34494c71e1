package io.z4.core.history;

import org.jspecify.annotations.Nullable;

/**
 * One thing that a client or an observer saw. A task goes by its content, which no other push has.
 * Times in milliseconds are by one steady clock; those in microseconds are by the peers' clocks.
 */
public sealed interface Event {
  enum Fate {
    CONFIRMED,
    /** It certainly had no effect. */
    REJECTED,
    /** It may take effect, at any time after its start. */
    UNKNOWN
  }

  /** A call that is confirmed took effect between its start and its end. */
  record Call(long startMillis, long endMillis, Fate fate) {
    boolean confirmedBefore(Call other) {
      return fate == Fate.CONFIRMED && endMillis < other.startMillis;
    }

    boolean mayPrecede(Call other) {
      return fate != Fate.REJECTED && startMillis <= other.endMillis;
    }
  }

  /** An event that concerns one task. */
  sealed interface OfTask extends Event {
    Call call();

    String content();
  }

  /** {@code id} is known if it was confirmed. {@code dueMicros} is 0 for a push for now. */
  record Push(Call call, String content, String queue, long dueMicros, @Nullable String id)
      implements OfTask {}

  /** A delete or an ack. */
  record Delete(Call call, String content) implements OfTask {}

  /**
   * Ends a task under a lease, and pushes its follow-up, which is the same in every such call. One
   * that is refused counts as rejected. {@code nextId} is known if it was confirmed.
   */
  record Complete(
      Call call,
      String content,
      long lease,
      String nextContent,
      String nextQueue,
      @Nullable String nextId)
      implements OfTask {}

  /** From then on the task is not delivered again. It is gone once it has no lease. */
  record Cancel(Call call, String content) implements OfTask {}

  /** Anything by which a consumer gives a lease back. */
  record Release(Call call, String content, long lease) implements OfTask {}

  /** A read, by an id that the client had learnt. If found, the content is the one returned. */
  record Get(Call call, String content, boolean found) implements OfTask {}

  /**
   * A task that reached a consumer.
   *
   * @param call spans the granting of the lease
   * @param clockMicros the latest time that any peer's clock had shown by then
   */
  record Delivery(
      Call call,
      String content,
      String queue,
      String id,
      int attempt,
      Lease lease,
      long clockMicros)
      implements OfTask {}

  /**
   * A lease as it was granted.
   *
   * @param number rises with each lease of the cluster
   * @param deadlineMicros it does not run out before this, while the leader of {@code term} leads
   */
  record Lease(long number, long term, long deadlineMicros) {}

  record Leader(long term, String peer) implements Event {}

  record State(long index, long digest, String peer) implements Event {}

  /** From now on a majority works, so a push must be confirmed within the bound. */
  record Calm(long millis, long boundMillis) implements Event {}
}
