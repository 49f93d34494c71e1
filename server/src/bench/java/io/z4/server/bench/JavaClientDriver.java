package io.z4.server.bench;

import io.z4.protocol.QueueStats;
import io.z4.protocol.client.Worker;
import io.z4.protocol.client.Z4Client;
import io.z4.server.testing.TestPeer;

/** The Java client's producer and a worker with one thread. */
final class JavaClientDriver implements Driver {
  private final TestPeer leader;
  private final String queue;
  private final Listener listener;
  private final Z4Client z4;
  private final Worker worker;

  static Factory of(TestPeer leader) {
    return (queue, listener) -> new JavaClientDriver(leader, queue, listener);
  }

  private JavaClientDriver(TestPeer leader, String queue, Listener listener) {
    this.leader = leader;
    this.queue = queue;
    this.listener = listener;
    z4 = Z4Client.connect(leader.address(), leader.credentials());
    worker =
        z4.worker(
            queue,
            1,
            WINDOW - 1,
            task -> listener.delivered(task.getPayload().asReadOnlyByteBuffer()));
  }

  @Override
  public void push(byte[] payload) {
    listener.confirmedBy(z4.async().push(queue, payload));
  }

  @Override
  public void finish() {
    worker.close();
  }

  @Override
  public long remaining() {
    QueueStats stats = leader.client().stats(queue);
    return stats.getReady() + stats.getLeased();
  }

  @Override
  public void close() {
    z4.close();
  }
}
