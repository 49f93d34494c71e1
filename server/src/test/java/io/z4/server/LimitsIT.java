package io.z4.server;

import static io.z4.server.testing.Client.task;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import io.grpc.Status;
import io.grpc.netty.shaded.io.grpc.netty.NettyChannelBuilder;
import io.z4.protocol.CompleteRequest;
import io.z4.protocol.CompleteResponse;
import io.z4.protocol.GetTaskRequest;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.QueueStats;
import io.z4.protocol.ReceiveRequest;
import io.z4.protocol.ReceiveResponse;
import io.z4.protocol.Task;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.nio.file.Files;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class LimitsIT {
  @RegisterExtension final Peers peers = Peers.processes();

  @Test
  void manyStalledClientsNeitherExhaustASmallHeapNorHoldUpOthers() {
    TestPeer peer = peers.one("JAVA_OPTS", "-Xmx128m");
    Client client = peer.client();
    String megabyte = "x".repeat(1_000_000);
    for (int i = 0; i < 100; i++) {
      client.consume("stalled", 1000);
    }
    client.pushAll(400, i -> task("stalled", megabyte.substring(0, 500_000)));

    try (Client other = new Client(peer.grpcPort)) {
      other.push("q", megabyte);
      assertThat(other.drain("q")).hasSize(1);
      QueueStats stats = other.stats("stalled");
      assertThat(stats.getReady() + stats.getLeased()).isEqualTo(400);
    }
  }

  @Test
  void manyProducersOfTheLargestTasksFitASmallHeap() {
    Client client = peers.one("JAVA_OPTS", "-Xmx160m").client();
    PushTaskRequest.Builder large = task("q", "x".repeat(3_900_000));
    ExecutorService threads = Executors.newCachedThreadPool();

    Stream.generate(() -> CompletableFuture.runAsync(() -> client.push(large), threads))
        .limit(50)
        .toList()
        .forEach(CompletableFuture::join);

    threads.shutdown();
    assertThat(client.stats("q").getReady()).isEqualTo(50);
  }

  @Test
  void manyUnreadAnswersOfTheLargestTaskFitASmallHeap() {
    Client client = peers.one("JAVA_OPTS", "-Xmx160m").client();
    Task large = client.push("q", "x".repeat(3_900_000));
    var get =
        Client.method(
            "z4.Queue/Get", GetTaskRequest.getDefaultInstance(), Task.getDefaultInstance());
    try (Client narrow =
        new Client(
            NettyChannelBuilder.forAddress("127.0.0.1", peers.awaitLeader().grpcPort)
                .usePlaintext()
                .flowControlWindow(65_535)
                .build())) {
      List<CallStream<GetTaskRequest, Task>> calls =
          Stream.generate(() -> narrow.stream(get)).limit(150).toList();
      var request = GetTaskRequest.newBuilder().setReference(Client.reference(large)).build();
      calls.get(0).send(request);
      calls.get(0).awaitAccepted();
      calls.stream().skip(1).forEach(call -> call.send(request));
      // Lets those calls line up first. Ending them all takes longer than the next call may.
      client.push("q", "small");

      assertThat(client.get(large).getId()).isEqualTo(large.getId());
    }
  }

  private Client onSmallDisk() throws IOException {
    Programs.need(Programs.run("", "unshare", "-rm", "true").status() == 0, "a mount namespace");
    TestPeer peer = peers.create("Z4_BOOTSTRAP_CLUSTER", "true");
    Files.createDirectory(peer.folder);
    String script = "mount -t tmpfs -o size=200m z4 \"$Z4_DATA_DIR\" && exec \"$0\"";
    peer.launch(
        List.of("unshare", "-rm", "sh", "-c", script, TestPeer.DIST.resolve("bin/z4").toString()));
    return peer.awaitHealthy().client();
  }

  @Test
  void aFullDiskRefusesOnlyACompleteThatPushesAndShedsTheOldestFinishedTasks() throws IOException {
    Client client = onSmallDisk();
    ByteString result = ByteString.copyFrom(new byte[500_000]);
    client.pushAll(330, i -> task("q", "" + i));
    var all = ReceiveRequest.newBuilder().addQueues("q").setMaxTasks(500).setLeaseMillis(600_000);
    List<Task> tasks =
        client.call("z4.Queue/Receive", all, ReceiveResponse.getDefaultInstance()).getTasksList();
    AtomicInteger done = new AtomicInteger();
    Consumer<List<PushTaskRequest>> completeNext =
        pushes -> {
          Task task = tasks.get(done.get());
          var request =
              CompleteRequest.newBuilder()
                  .setReference(Client.reference(task))
                  .setLease(task.getLease());
          client.call(
              "z4.Queue/Complete",
              request.setResult(result).addAllPush(pushes),
              CompleteResponse.getDefaultInstance());
          done.incrementAndGet();
        };
    assertThat(
            Client.code(
                () -> {
                  while (done.get() < tasks.size()) {
                    completeNext.accept(List.of(task("next", "").build()));
                  }
                }))
        .isEqualTo(Status.Code.RESOURCE_EXHAUSTED);
    completeNext.accept(List.of());

    // These results pass the disk's limit for pushes, so they all fit only if earlier ones go.
    Eventually.holds(
        () -> {
          while (done.get() < tasks.size()) {
            completeNext.accept(List.of(task("next", "").build()));
          }
          return true;
        });
    assertThat(Client.code(() -> client.get(tasks.get(0)))).isEqualTo(Status.Code.NOT_FOUND);
    assertThat(client.get(tasks.get(done.get() - 10)).getResult()).isEqualTo(result);
  }

  @Test
  void aFullDiskRefusesPushesAndTakesThemAgainOnceTasksAreConsumed() throws IOException {
    Client client = onSmallDisk();
    String payload = "x".repeat(100_000);
    AtomicInteger confirmed = new AtomicInteger();

    Status.Code refusal =
        Client.code(
            () -> {
              for (; confirmed.get() < 5000; confirmed.incrementAndGet()) {
                client.push("q", payload);
              }
            });

    assertThat(refusal).isEqualTo(Status.Code.RESOURCE_EXHAUSTED);
    assertThat(client.drain("q")).hasSize(confirmed.get());
    assertThat(Eventually.answer(() -> client.push("q", payload)).getId()).isNotEmpty();
  }
}
