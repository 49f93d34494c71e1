package io.z4.server;

import static io.z4.server.testing.Client.failure;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.z4.core.disk.Syncer;
import io.z4.protocol.Ack;
import io.z4.protocol.ReadIndex;
import io.z4.protocol.Task;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class DurabilityTest {
  @RegisterExtension final Peers peers = Peers.inProcess();

  /** Holds or fails the syncs of the log. */
  private static final class Valve implements Syncer {
    volatile CompletableFuture<Boolean> open = CompletableFuture.completedFuture(true);
    final Semaphore held = new Semaphore(0);

    @Override
    public void sync(Path file, FileChannel channel) throws IOException {
      CompletableFuture<Boolean> state = open;
      if (file.toString().endsWith(".log")) {
        held.release(state.isDone() ? 0 : 1);
        if (!state.join()) {
          throw new IOException("the disk has failed");
        }
      }
      channel.force(false);
    }
  }

  @Test
  void nothingIsConfirmedOrDeliveredBeforeItsFsync() throws Exception {
    Valve valve = new Valve();
    TestPeer peer =
        peers
            .create("Z4_BOOTSTRAP_CLUSTER", "t", "Z4_WRITE_TIMEOUT_MILLIS", "1000")
            .syncWith(valve)
            .start()
            .awaitHealthy();
    CallStream<Ack, Task> consumer = peer.client().consume("q");
    valve.open = new CompletableFuture<>();

    CompletableFuture<Task> push =
        CompletableFuture.supplyAsync(() -> peer.client().push("q", "held"));
    CompletableFuture<Task> delivery =
        CompletableFuture.supplyAsync(consumer::next, work -> new Thread(work).start());
    valve.held.acquire();

    await().during(Duration.ofSeconds(2)).until(() -> !push.isDone() && !delivery.isDone());
    valve.open.complete(true);
    assertThat(delivery.get().getId()).isEqualTo(push.get().getId());
  }

  @Test
  void aLeaderWhoseDiskHangsLetsItsClientsGoOnceAnotherLeads() {
    Valve valve = new Valve();
    TestPeer leader =
        peers.create("Z4_BOOTSTRAP_CLUSTER", "t").syncWith(valve).start().awaitHealthy();
    for (int i = 0; i < 2; i++) {
      leader.client().add(peers.create().start());
    }
    CallStream<Ack, Task> consumer = leader.client().consume("q");
    valve.open = new CompletableFuture<>();
    try {
      StatusRuntimeException refusal = failure(() -> leader.client().push("q", "held"));

      assertThat(refusal.getTrailers().get(Client.OUTCOME)).isEqualTo("unknown");
      assertThat(consumer.end().getStatus().getCode()).isEqualTo(Status.Code.UNAVAILABLE);
      assertThat(leader.http("/readyz").statusCode()).isEqualTo(503);
    } finally {
      valve.open.complete(true);
    }
    leader.awaitHealthy();
  }

  @Test
  void aFailedFsyncHaltsThePeerAndConfirmsNothing() {
    Valve valve = new Valve();
    TestPeer peer =
        peers
            .create("Z4_BOOTSTRAP_CLUSTER", "t", "Z4_WRITE_TIMEOUT_MILLIS", "1000")
            .syncWith(valve)
            .start()
            .awaitHealthy();
    valve.open = CompletableFuture.completedFuture(false);

    assertThat(Client.code(() -> peer.client().push("q", ""))).isEqualTo(Status.Code.UNAVAILABLE);
    assertThat(peer.haltedBy()).hasRootCauseMessage("the disk has failed");
  }

  @Test
  void leasesOutliveARestartForAFewSecondsInWhichAcksCount() {
    TestPeer peer = peers.one("Z4_SNAPSHOT_BYTES", "4KiB");
    List<Task> pushed = peer.client().pushAll(200, i -> Client.task("q", "" + i));
    CallStream<Ack, Task> before = peer.client().consume("q", 2);
    List<Task> held = before.next(2);

    peer.stop();
    assertThat(before.end().getTrailers().get(Client.OUTCOME)).isEqualTo("rejected");
    CallStream<Ack, Task> after = peer.start().awaitHealthy().client().consume("q");
    after.send(Client.ack(held.get(0)));

    assertThat(after.next(199))
        .filteredOn(task -> task.getAttempt() == 2)
        .extracting(Task::getId)
        .containsExactly(pushed.get(1).getId());
  }

  @Test
  void anIdlePeerWritesNothing() {
    TestPeer peer = peers.one();
    peer.client().push(Client.task("later", "").setTtsSeconds(3600));
    peer.client().consume("later");
    peer.client().consume("empty");
    long index =
        Eventually.answer(
                () ->
                    peer.client()
                        .call(
                            "z4.Admin/GetReadIndex",
                            com.google.protobuf.Empty.newBuilder(),
                            ReadIndex.getDefaultInstance()))
            .getIndex();

    await()
        .during(Duration.ofMillis(2500))
        .until(() -> peer.client().info().getAppliedIndex() <= index);
  }
}
