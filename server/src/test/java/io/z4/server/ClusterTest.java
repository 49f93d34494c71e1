package io.z4.server;

import static io.z4.server.testing.Client.ack;
import static io.z4.server.testing.Client.code;
import static io.z4.server.testing.Client.failure;
import static io.z4.server.testing.Client.task;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.z4.core.disk.Disk;
import io.z4.protocol.Ack;
import io.z4.protocol.Comparison;
import io.z4.protocol.PushStreamResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.PushTaskResponse;
import io.z4.protocol.QueueStats;
import io.z4.protocol.ReplicaDigest;
import io.z4.protocol.Task;
import io.z4.protocol.TransferLeaderRequest;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.Ports;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ClusterTest {
  @RegisterExtension final Peers peers = Peers.inProcess();

  private static List<String> ids(List<Task> tasks) {
    return tasks.stream().map(Task::getId).toList();
  }

  @Test
  void followersServeEveryCallInOrder() {
    List<TestPeer> all = peers.form(3);
    Client one = all.get(1).client();
    Client other = all.get(2).client();

    PushTaskResponse pushed = one.push(task("é", "x".repeat(3_000_000)));
    assertThat(pushed.getForwardedTo()).isEqualTo(all.get(0).address());
    assertThat(other.get(pushed.getTask())).isEqualTo(pushed.getTask());
    assertThat(other.delete(pushed.getTask()).getForwardedTo()).isEqualTo(all.get(0).address());
    assertThat(code(() -> one.get(pushed.getTask()))).isEqualTo(Status.Code.NOT_FOUND);
    List<Task> tasks =
        one.pushAll(5000, i -> task("é", "x".repeat(i % 1000 == 0 ? 500_000 : i % 50)));
    assertThat(ids(other.drain("é"))).isEqualTo(ids(tasks));

    CallStream<PushTaskRequest, PushStreamResponse> stream = one.pushStream();
    stream.send(task("q", "x".repeat(5_000_000)).build());
    stream.send(task("q", "").build());
    assertThat(stream.rest())
        .extracting(PushStreamResponse::getStatus, PushStreamResponse::getForwardedTo)
        .containsExactly(tuple(3, all.get(0).address()), tuple(0, all.get(0).address()));
  }

  @Test
  void aFollowerPassesOnBackPressureCancelsAndHalfCloses() {
    Client client = peers.form(2).get(1).client();
    CallStream<Ack, Task> stalled = client.consume("q", 100_000);
    client.pushAll(600, i -> task("q", "x".repeat(100_000)));
    long held = client.stats("q").getLeased();
    assertThat(held).isBetween(1L, 300L);

    stalled.cancel();
    Eventually.holds(() -> client.stats("q").getLeased() == 0);
    CallStream<Ack, Task> next = client.consume("q", 2);
    next.send(ack(next.next()));
    assertThat(next.halfClose().isOk()).isTrue();
    assertThat(client.stats("q"))
        .extracting(QueueStats::getReady, QueueStats::getLeased)
        .containsExactly(599L, 0L);
  }

  @Test
  void withoutAMajorityWritesAreRejectedAndStreamsEnd() {
    List<TestPeer> all = peers.form(2, "Z4_WRITE_TIMEOUT_MILLIS", "1000");
    Client client = all.get(0).client();
    CallStream<Ack, Task> consumer = client.consume("q");
    all.get(1).stop();

    assertThat(consumer.end().getStatus().getCode()).isEqualTo(Status.Code.UNAVAILABLE);
    StatusRuntimeException refusal = failure(() -> client.push("q", ""));
    assertThat(refusal.getStatus().getCode()).isEqualTo(Status.Code.UNAVAILABLE);
    assertThat(refusal.getTrailers().get(Client.OUTCOME)).isEqualTo("rejected");
    assertThat(code(() -> client.config("q"))).isEqualTo(Status.Code.UNAVAILABLE);
    assertThat(client.info().getLeaderId()).isEmpty();
    assertThat(client.isHealthy()).isFalse();

    all.get(1).start().awaitHealthy();
    assertThat(Eventually.answer(() -> client.drain("q"))).isEmpty();
  }

  @Test
  void peersThatHaveAllMovedFindEachOtherThroughTheJoinList() {
    List<TestPeer> all = peers.form(3);
    Task task = all.get(0).client().push("q", "");
    all.forEach(TestPeer::stop);
    String join = all.stream().map(TestPeer::address).collect(Collectors.joining(","));
    all.forEach(peer -> peer.set("Z4_PEER_PORT", "" + Ports.next(), "Z4_JOIN", join).start());

    all.forEach(TestPeer::awaitHealthy);
    assertThat(all.get(2).client().get(task)).isEqualTo(task);
  }

  @Test
  void leadershipMovesOnRequestThroughAnyPeer() {
    List<TestPeer> all = peers.form(3);
    CallStream<Ack, Task> consumer = all.get(1).client().consume("q");

    all.get(1)
        .client()
        .admin("TransferLeader", TransferLeaderRequest.newBuilder().setMemberId("peer3"));

    assertThat(all.get(2).leads()).isTrue();
    assertThat(consumer.end().getTrailers().get(Client.OUTCOME)).isEqualTo("rejected");
    assertThat(all.get(0).client().push(task("q", "")).getForwardedTo())
        .isEqualTo(all.get(2).address());
    assertThat(
            code(
                () ->
                    all.get(0)
                        .client()
                        .admin(
                            "TransferLeader",
                            TransferLeaderRequest.newBuilder().setMemberId("nobody"))))
        .isEqualTo(Status.Code.FAILED_PRECONDITION);
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1})
  void theLeaderCanBeRemovedAndThenServesNothing(int askedPeer) {
    List<TestPeer> all = peers.form(3);
    Task task = all.get(0).client().push("q", "");

    all.get(askedPeer).client().remove("peer1");

    assertThat(peers.awaitLeader().client().members()).containsExactly("peer2", "peer3");
    assertThat(all.get(1).client().get(task)).isEqualTo(task);
    Eventually.holds(() -> !all.get(0).client().isHealthy());
    assertThat(code(() -> all.get(0).client().push("q", ""))).isEqualTo(Status.Code.UNAVAILABLE);
  }

  @Test
  void badChangesAreRefusedAndChangeNothing() {
    Client client = peers.one().client();
    TestPeer foreign = peers.one();
    TestPeer empty = peers.create().start();

    assertThat(code(() -> client.add(foreign))).isEqualTo(Status.Code.FAILED_PRECONDITION);
    assertThat(code(() -> client.add("wrong", empty.raftAddress())))
        .isEqualTo(Status.Code.FAILED_PRECONDITION);
    assertThat(code(() -> client.add("peer3", "no port"))).isEqualTo(Status.Code.INVALID_ARGUMENT);
    assertThat(code(() -> client.remove("peer1"))).isEqualTo(Status.Code.FAILED_PRECONDITION);
    assertThat(client.members()).containsExactly("peer1");
    assertThat(foreign.client().members()).containsExactly("peer2");
  }

  @Test
  void aPeerStartedWithNoIdGrowsIntoACluster() {
    TestPeer alone = peers.create("Z4_PEER_ID", "").start().awaitHealthy();
    Task task = alone.client().push("q", "kept");
    alone.stop();
    alone.set("Z4_PEER_ID", "peer1").start().awaitHealthy();
    TestPeer second = peers.create("Z4_JOIN", alone.address()).start().awaitHealthy();

    second.client().remove("peer1");

    assertThat(second.client().members()).containsExactly("peer2");
    assertThat(second.client().get(task)).isEqualTo(task);
  }

  @Test
  void listedPeersFormOneClusterAndAWipedFounderRejoinsIt() throws IOException {
    List<TestPeer> all = List.of(peers.create(), peers.create(), peers.create());
    String list = all.stream().map(TestPeer::address).collect(Collectors.joining(","));
    all.forEach(peer -> peer.set("Z4_JOIN", list, "Z4_BOOTSTRAP_CLUSTER", "true").start());
    all.forEach(TestPeer::awaitHealthy);
    TestPeer founder = all.get(0);
    assertThat(founder.leads()).isTrue();
    String cluster = founder.client().info().getClusterId();
    Task task = founder.client().push("q", "");

    founder.stop();
    Disk.delete(founder.folder);
    founder.start().awaitHealthy();

    assertThat(founder.client().info().getClusterId()).isEqualTo(cluster);
    assertThat(founder.client().members()).hasSize(3);
    assertThat(founder.client().get(task)).isEqualTo(task);
  }

  @Test
  void replicasHaveOneDigestWhichFollowsTheState() {
    List<TestPeer> all = peers.form(3);
    Client client = all.get(1).client();
    Supplier<Comparison> compare =
        () ->
            client.call(
                "z4.Admin/CompareReplicas",
                com.google.protobuf.Empty.newBuilder(),
                Comparison.getDefaultInstance());
    String before = compare.get().getReplicas(0).getDigest();
    client.push("q", "");
    all.get(2).stop();

    List<ReplicaDigest> after = compare.get().getReplicasList();

    assertThat(after.get(0).getDigest())
        .hasSize(64)
        .isEqualTo(after.get(1).getDigest())
        .isNotEqualTo(before);
    assertThat(after.get(2).getError()).isNotEmpty();
  }

  @Test
  void aSurvivorIsRecoveredAsANewClusterOfOne() {
    List<TestPeer> all = peers.form(3);
    List<Task> tasks = all.get(0).client().pushAll(100, i -> task("q", ""));
    String cluster = all.get(0).client().info().getClusterId();
    List.of(2, 1, 0).forEach(i -> all.get(i).stop());

    assertThat(Recover.run(all.get(0).settings())).contains("peer2, peer3", "is lost");

    Client client = all.get(0).start().awaitHealthy().client();
    assertThat(client.info().getClusterId()).isNotEqualTo(cluster);
    assertThat(ids(client.drain("q"))).isEqualTo(ids(tasks));
  }
}
