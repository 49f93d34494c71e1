package io.z4.server.grpc;

import static io.grpc.Status.Code.INVALID_ARGUMENT;
import static io.grpc.Status.Code.PERMISSION_DENIED;
import static io.grpc.Status.Code.UNAUTHENTICATED;
import static io.z4.server.testing.Client.code;
import static io.z4.server.testing.Client.failure;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.Empty;
import io.grpc.Status;
import io.z4.protocol.CheckHealthRequest;
import io.z4.protocol.Comparison;
import io.z4.protocol.Task;
import io.z4.server.access.AccessLevel;
import io.z4.server.access.UnauthenticatedConnections;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.Socket;
import java.net.SocketTimeoutException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class TokensTest {
  private static final String[] TOKENS = {
    "Z4_AUTH_TOKEN", "hush-full", "Z4_READ_TOKEN", "hush-read"
  };

  @RegisterExtension final Peers peers = Peers.inProcess();

  private static Status.Code attempt(Client client, String method) {
    Empty empty = Empty.getDefaultInstance();
    var call = client.stream(Client.method(method, empty, empty));
    call.send(empty);
    return call.halfClose().getCode();
  }

  @Test
  void theTableListsEveryMethodAndOnlyHealthChecksAreOpen() {
    Stream<String> described =
        GrpcMethods.described().stream()
            .flatMap(service -> service.getMethods().stream())
            .map(method -> method.getService().getFullName() + "/" + method.getName());

    assertThat(GrpcMethods.names())
        .containsExactlyInAnyOrderElementsOf(
            Stream.concat(
                    described,
                    Stream.of("grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"))
                .toList())
        .filteredOn(method -> GrpcMethods.levelNeededBy(method) == AccessLevel.NONE)
        .allMatch(method -> method.contains("Health"));
    assertThat(GrpcMethods.levelNeededBy("z4.Queue/New")).isEqualTo(AccessLevel.FULL);
    assertThat(GrpcMethods.levelNeededBy("z4.Queue/Pull")).isEqualTo(AccessLevel.FULL);
  }

  @Test
  void everyMethodRefusesWhatTheTableSays() {
    TestPeer peer = peers.one(TOKENS);
    try (Client stranger = peer.clientWith(null);
        Client wrong = peer.clientWith("hush-wrong");
        Client reader = peer.clientWith("hush-read")) {
      for (String method : GrpcMethods.names()) {
        AccessLevel needed = GrpcMethods.levelNeededBy(method);
        if (needed != AccessLevel.NONE) {
          assertThat(attempt(stranger, method)).as(method).isEqualTo(UNAUTHENTICATED);
          assertThat(attempt(wrong, method)).as(method).isEqualTo(UNAUTHENTICATED);
          assertThat(attempt(reader, method) == PERMISSION_DENIED)
              .as(method)
              .isEqualTo(needed == AccessLevel.FULL);
        }
      }
      assertThat(attempt(stranger, "z4.Queue/New")).isEqualTo(UNAUTHENTICATED);
      assertThat(failure(() -> wrong.push("q", "x".repeat(3_000_000))))
          .hasMessageContaining("UNAUTHENTICATED")
          .hasMessageNotContaining("hush");
      assertThat(reader.queueNames()).isEmpty();
    }
  }

  @Test
  void healthChecksStayOpenAndSmall() {
    try (Client stranger = peers.one(TOKENS).clientWith(null)) {
      for (int i = 0; i < 3 * CallAuthenticator.MAX_UNAUTHENTICATED_CALLS; i++) {
        assertThat(stranger.isHealthy()).isTrue();
      }
      assertThat(attempt(stranger, "grpc.health.v1.Health/Check")).isEqualTo(Status.Code.OK);
      var large = CheckHealthRequest.newBuilder().setRequestId("x".repeat(2000));
      assertThat(code(() -> stranger.admin("CheckHealth", large))).isEqualTo(INVALID_ARGUMENT);
    }
  }

  @Test
  void aFollowerJoinsAndForwardsWithTokensWhileTheyAreRotated() throws IOException {
    Path file = Files.writeString(peers.folder().resolve("token"), "old");
    String[] variables = {"Z4_AUTH_TOKEN_FILE", file.toString(), "Z4_READ_TOKEN", "read"};
    TestPeer leader = peers.one(variables);
    TestPeer follower =
        peers.create(variables).set("Z4_JOIN", leader.address()).start().awaitHealthy();
    try (Client old = follower.clientWith("old");
        Client next = follower.clientWith("new");
        Client reader = follower.clientWith("read")) {
      Task task = old.push("q", "first");
      assertThat(reader.get(task).getId()).isEqualTo(task.getId());
      assertThat(code(() -> reader.delete(task))).isEqualTo(PERMISSION_DENIED);
      assertThat(code(() -> next.push("q", "early"))).isEqualTo(UNAUTHENTICATED);

      Files.writeString(file, "old new");
      Eventually.answer(() -> next.push("q", "second"));
      assertThat(old.consume("q").next(2)).hasSize(2);

      Files.writeString(file, "new");
      Eventually.passes(() -> assertThat(code(old::info)).isEqualTo(UNAUTHENTICATED));
      Eventually.passes(
          () ->
              assertThat(
                      next.call(
                              "z4.Admin/CompareReplicas",
                              Empty.newBuilder(),
                              Comparison.getDefaultInstance())
                          .getReplicasList())
                  .hasSize(2)
                  .noneMatch(replica -> replica.getDigest().isEmpty()));
    }
  }

  @Test
  void silentStrangersLoseTheirPlacesAndCrowdNobodyOut() throws IOException {
    TestPeer peer = peers.one(TOKENS);
    var consumer = peer.client().consume("q");
    List<Socket> strangers = new ArrayList<>();
    try {
      while (strangers.size() <= UnauthenticatedConnections.MAX_CONNECTIONS) {
        strangers.add(new Socket(InetAddress.getLoopbackAddress(), peer.grpcPort));
      }
      awaitClose(strangers.get(0), UnauthenticatedConnections.SECONDS / 2);
      try (Client newcomer = peer.clientWith("hush-full")) {
        newcomer.push("q", "amid strangers");
      }
      Socket slow = new Socket(InetAddress.getLoopbackAddress(), peer.grpcPort);
      strangers.add(slow);
      slow.getOutputStream().write('P');
      awaitClose(
          strangers.get(UnauthenticatedConnections.MAX_CONNECTIONS),
          2 * UnauthenticatedConnections.SECONDS);
      assertThatThrownBy(() -> awaitClose(slow, 3)).isInstanceOf(SocketTimeoutException.class);
      awaitClose(slow, UnauthenticatedConnections.GRPC_SECONDS);
      peer.client().push("q", "after their time");
      assertThat(consumer.next(2)).hasSize(2);
    } finally {
      for (Socket stranger : strangers) {
        stranger.close();
      }
    }
  }

  private static void awaitClose(Socket socket, int seconds) throws IOException {
    socket.setSoTimeout(1000 * seconds);
    socket.getInputStream().transferTo(OutputStream.nullOutputStream());
  }
}
