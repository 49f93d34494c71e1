package io.z4.server.work;

import static io.z4.server.testing.Client.reference;
import static io.z4.server.testing.Client.task;
import static io.z4.server.work.Worker.done;
import static io.z4.server.work.Worker.receiveFrom;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.z4.protocol.QueueConfig;
import io.z4.protocol.Task;
import io.z4.server.testing.Client;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.net.Socket;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Thousands of waiting calls on peers with a small heap. */
class ManyWaitsIT {
  private static final int CALLS = 5000;

  @RegisterExtension final Peers peers = Peers.processes();

  private final List<Socket> sockets = new ArrayList<>();
  private TestPeer leader;
  private TestPeer follower;

  @BeforeEach
  void start() {
    List<TestPeer> both = peers.form(2, "JAVA_OPTS", "-Xmx256m");
    leader = both.get(0);
    follower = both.get(1);
  }

  @AfterEach
  void closeSockets() throws IOException {
    for (Socket socket : sockets) {
      socket.close();
    }
  }

  @Test
  void grpcCallsThroughAFollowerAreAllAnsweredThoughTheAnswersExceedTheHeap() {
    leader.client().configure(QueueConfig.newBuilder().setId("q"));
    Task awaited = leader.client().push("awaited", "x".repeat(100_000));
    long before = leader.client().info().getAppliedIndex();
    try (Client many = new Client(follower.grpcPort)) {
      Worker worker = new Worker(many);
      var waits =
          Stream.generate(() -> worker.startWait(reference(awaited), 60_000))
              .limit(CALLS / 2)
              .toList();
      var receives =
          Stream.generate(() -> worker.startReceive(receiveFrom("q").setWaitMillis(60_000)))
              .limit(CALLS / 2)
              .toList();
      Worker.awaitConsumers(leader, CALLS / 2);
      assertOthersAreServed(before);

      Worker direct = new Worker(leader.client());
      direct.complete(done(direct.take("awaited")));
      assertThat(waits)
          .allSatisfy(call -> assertThat(call.next().getId()).isEqualTo(awaited.getId()));
      leader.client().pushAll(CALLS / 2, i -> task("q", "x".repeat(5000)));
      assertThat(receives).allSatisfy(call -> assertThat(call.next().getTasksCount()).isEqualTo(1));
    }
  }

  @Test
  void httpCallsThroughAFollowerTakeNoTaskOnceTheirConnectionsAreClosed() throws IOException {
    leader.client().configure(QueueConfig.newBuilder().setId("q"));
    long before = leader.client().info().getAppliedIndex();
    while (sockets.size() < CALLS) {
      sockets.add(Worker.startHttpReceive(follower, "q"));
    }
    Worker.awaitConsumers(leader, CALLS);
    assertOthersAreServed(before);

    for (Socket socket : sockets.subList(0, CALLS / 2)) {
      socket.close();
    }
    Worker.awaitConsumers(leader, CALLS / 2);
    leader.client().pushAll(CALLS / 2 + 1, i -> task("q", "x".repeat(5000)));
    for (Socket socket : sockets.subList(CALLS / 2, CALLS)) {
      assertThat(new String(socket.getInputStream().readAllBytes(), UTF_8))
          .startsWith("HTTP/1.1 200")
          .contains("\"attempt\":1");
    }
    assertThat(leader.client().stats("q").getReady()).isEqualTo(1);
  }

  private void assertOthersAreServed(long indexBefore) {
    for (TestPeer peer : List.of(leader, follower)) {
      assertThat(List.of("/readyz", "/", "/api/SurveyQueues", "/api/ListTasks?queue=q"))
          .allMatch(path -> peer.http(path).statusCode() == 200);
      assertThat(peer.client().isHealthy()).isTrue();
      peer.client().push("other", "");
      assertThat(new Worker(peer.client()).receive(receiveFrom("other").setWaitMillis(1000)))
          .hasSize(1);
    }
    assertThat(leader.client().info().getAppliedIndex() - indexBefore)
        .as("entries, with the test's own reads")
        .isLessThan(CALLS / 5);
  }
}
