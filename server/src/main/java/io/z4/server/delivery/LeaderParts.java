package io.z4.server.delivery;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.raft.node.RaftPeer;
import io.z4.server.error.ServiceException;
import io.z4.server.loop.EventLoop;
import io.z4.server.memory.HeapShare;
import io.z4.server.metrics.Meters;
import java.util.concurrent.CompletableFuture;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import java.util.random.RandomGenerator;

/** Everything that the leader's code takes from its peer. The simulation supplies its own. */
public record LeaderParts(
    EventLoop loop,
    RaftPeer raft,
    QueueReader queues,
    BooleanSupplier diskIsLow,
    Meters meters,
    RandomGenerator random,
    DeliveryLimits limits,
    HeapShare leaseMemory,
    long writeTimeoutMillis) {

  /** Asks this peer's copy of the queues. It is called on the apply thread. */
  public interface QueueReader {
    <T> T read(Function<QueueMachine, T> question);
  }

  /**
   * Reads what this peer has applied. The question holds up the log, so it must be a short one. The
   * answer reaches the event loop before the outcome of any later entry.
   */
  public <T> Future<T> readLocally(Function<QueueMachine, T> question) {
    CompletableFuture<T> answer = new CompletableFuture<>();
    Promise<T> read = Promise.promise();
    loop.adopt(answer).onComplete(read);
    raft.onApplyThread(() -> answer.complete(queues.read(question)));
    return read.future();
  }

  /** Throws a {@link ServiceException} if the disk is too full for new tasks. */
  public void requireDiskSpace() {
    if (diskIsLow.getAsBoolean()) {
      throw ServiceException.exhausted(
          "the leader's disk is nearly full; consume tasks or free some space");
    }
  }
}
