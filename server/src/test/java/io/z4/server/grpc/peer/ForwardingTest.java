package io.z4.server.grpc.peer;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Vertx;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.grpc.health.v1.HealthCheckRequest;
import io.vertx.grpc.health.v1.HealthCheckResponse;
import io.vertx.grpc.health.v1.HealthCheckResponse.ServingStatus;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TcpProxy;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A follower whose way to the leader's gRPC port fails, while Raft's own way stays open. */
class ForwardingTest {
  @RegisterExtension final Peers peers = Peers.inProcess();

  private final Vertx vertx = Vertx.vertx();
  private final BlockingQueue<HttpServerRequest> forwarded = new LinkedBlockingQueue<>();
  private TcpProxy raft;
  private TcpProxy grpc;
  private TestPeer follower;

  @BeforeEach
  void form() throws IOException {
    TestPeer leader = peers.create("Z4_BOOTSTRAP_CLUSTER", "true", "Z4_BIND_ADDR", "127.0.0.1");
    raft = new TcpProxy(leader.raftPort);
    grpc = new TcpProxy(leader.grpcPort);
    leader.set("Z4_PEER_ADVERTISE_ADDR", raft.address().toString()).start().awaitHealthy();
    follower = peers.create().start();
    leader.client().add(follower);
    follower.awaitHealthy().client().push("q", "opens the connection");
  }

  @AfterEach
  void close() throws IOException {
    raft.close();
    grpc.close();
    vertx.close().await();
  }

  @Test
  void aFollowerIsReadyOnlyWhileItCanForward() {
    CallStream<HealthCheckRequest, HealthCheckResponse> watch =
        follower.client().stream(
            Client.method(
                "grpc.health.v1.Health/Watch",
                HealthCheckRequest.getDefaultInstance(),
                HealthCheckResponse.getDefaultInstance()));
    watch.send(HealthCheckRequest.getDefaultInstance());
    assertThat(watch.next().getStatus()).isEqualTo(ServingStatus.SERVING);

    grpc.cut();

    assertThat(watch.next().getStatus()).isEqualTo(ServingStatus.NOT_SERVING);
    assertThat(follower.http("/readyz").statusCode()).isEqualTo(503);
    assertThat(follower.http("/readyz").body()).contains("cannot call the leader", TcpProxy.HOST);
    assertThat(follower.client().isHealthy()).isFalse();

    grpc.mend();

    assertThat(watch.next().getStatus()).isEqualTo(ServingStatus.SERVING);
    follower.client().push("q", "at the first try");
    Eventually.holds(() -> grpc.open() == 1);
  }

  @Test
  void aFollowerIsNotReadyWhileAnotherPeerAnswersAtTheLeadersAddress() {
    grpc.redirect(peers.one().grpcPort);

    Eventually.holds(() -> follower.http("/readyz").body().contains("does not lead this cluster"));
  }

  @Test
  void theLeaderCanTellAFollowersClientsApart() {
    standInForTheLeader();
    try (Client other = new Client(follower.grpcPort)) {
      follower.client().pull("queue", "q");
      String first = nextForwarded().getHeader("z4-forwarded");
      other.pull("queue", "q");
      String second = nextForwarded().getHeader("z4-forwarded");
      Client.failure(() -> follower.client().within(Duration.ofSeconds(1)).push("q", "x"));

      assertThat(nextForwarded().getHeader("z4-forwarded")).isEqualTo(first).isNotEqualTo(second);
    }
  }

  @Test
  void theRestOfTheTimeIsPassedOn() {
    standInForTheLeader();

    follower.client().within(Duration.ofSeconds(30)).pull("queue", "q");

    String timeout = nextForwarded().getHeader("grpc-timeout");
    assertThat(timeout).endsWith("m");
    assertThat(Long.parseLong(timeout.replace("m", ""))).isBetween(1L, 30_001L);
  }

  /** Puts a server that answers nothing in the place of the leader's gRPC port. */
  private void standInForTheLeader() {
    int port =
        vertx
            .createHttpServer()
            .requestHandler(
                request -> {
                  if (request.path().startsWith("/z4.Queue/")) {
                    forwarded.add(request);
                  }
                })
            .listen(0, "127.0.0.1")
            .await()
            .actualPort();
    int before = grpc.accepted();
    grpc.redirect(port);
    Eventually.holds(() -> grpc.accepted() > before);
  }

  private HttpServerRequest nextForwarded() {
    return Eventually.present(() -> Optional.ofNullable(forwarded.poll()));
  }
}
