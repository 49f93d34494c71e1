package io.z4.server.client;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.z4.protocol.PushStreamResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.QueueGrpcClient;
import io.z4.protocol.Z4Exception;
import io.z4.protocol.rpc.ConnectionPool;
import io.z4.protocol.rpc.ConnectionPool.Renewal;
import io.z4.protocol.rpc.Credentials;
import io.z4.protocol.rpc.Duplex;
import io.z4.protocol.rpc.Rpc;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TcpProxy;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The connections that forwarding, the Java client and z4t share. */
class ConnectionPoolTest {
  private static final PushTaskRequest TASK = Client.task("q", "x").build();

  @RegisterExtension final Peers peers = Peers.inProcess();

  private final Vertx vertx = Vertx.vertx(Rpc.vertxOptions(1));
  private final Context loop = vertx.getOrCreateContext();
  private TestPeer peer;
  private TcpProxy proxy;

  @BeforeEach
  void start() throws IOException {
    peer = peers.one();
    proxy = new TcpProxy(peer.grpcPort);
  }

  @AfterEach
  void stop() throws IOException {
    vertx.close().await();
    proxy.close();
  }

  @Test
  void connectionsAreRenewedWithNoFailedCallAndNoBrokenStream() {
    Rpc rpc = renewing(new Renewal(10, Duration.ofDays(1)));
    List<PushStreamResponse> answers = new CopyOnWriteArrayList<>();
    Duplex<PushTaskRequest, PushStreamResponse> stream =
        onLoop(
            () ->
                rpc.open(proxy.address(), QueueGrpcClient.PushStream, Map.of())
                    .compose(call -> call.start(answers::add).map(call)));

    for (int round = 0; round < 14; round++) {
      onLoop(() -> Future.all(Stream.generate(() -> push(rpc)).limit(7).toList()));
    }

    assertThat(proxy.accepted()).isEqualTo(10);
    Eventually.holds(() -> proxy.open() == 2);
    onLoop(
        () -> {
          stream.send(TASK);
          stream.halfClose();
          return stream.ended();
        });
    assertThat(answers).hasSize(1);
    assertThat(peer.client().stats("q").getReady()).isEqualTo(99);
    Eventually.holds(() -> proxy.open() == 1);
  }

  @Test
  void noCallIsSentOnAnIdleConnectionThatDiedInSilence() {
    Rpc rpc = renewing(new Renewal(1000, Duration.ZERO));
    onLoop(() -> push(rpc));

    proxy.cut();
    proxy.mend();
    onLoop(() -> Future.all(push(rpc), push(rpc)));

    assertThat(proxy.accepted()).isEqualTo(2);
    assertThat(peer.client().stats("q").getReady()).isEqualTo(3);
    Eventually.holds(() -> proxy.open() == 1);
  }

  @Test
  void aHandshakeThatHangsIsGivenUp() {
    Rpc rpc = Rpc.create(vertx, Credentials.none());
    proxy.cut();
    assertThatThrownBy(() -> onLoop(() -> push(rpc)))
        .isInstanceOfSatisfying(
            Z4Exception.class, failure -> assertThat(failure.isOutcomeUnknown()).isFalse());

    proxy.mend();

    onLoop(() -> push(rpc));
    Eventually.holds(() -> proxy.open() == 1);
  }

  private Rpc renewing(Renewal renewal) {
    Credentials none = Credentials.none();
    return new Rpc(vertx, new ConnectionPool(vertx, none, 1 << 20, renewal), none);
  }

  private Future<?> push(Rpc rpc) {
    return rpc.call(proxy.address(), QueueGrpcClient.Push, TASK, Eventually.PATIENCE);
  }

  private <T> T onLoop(Supplier<Future<T>> work) {
    Promise<T> done = Promise.promise();
    loop.runOnContext(nothing -> work.get().onComplete(done));
    return done.future().await();
  }
}
