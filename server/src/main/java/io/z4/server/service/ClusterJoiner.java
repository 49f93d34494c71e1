package io.z4.server.service;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.PeerStatus;
import io.z4.core.raft.node.RaftPeer;
import io.z4.protocol.AddClusterMemberRequest;
import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.ClusterInfo;
import io.z4.protocol.GetClusterInfoRequest;
import io.z4.server.config.PeerSettings;
import io.z4.server.grpc.peer.GrpcPeerClient;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Does what {@code Z4_JOIN} says, until this peer has been a voter: asks the listed peers to add
 * it, or founds the cluster if it is listed first and all of them are in none.
 */
public final class ClusterJoiner {
  private static final Logger LOG = LoggerFactory.getLogger(ClusterJoiner.class);
  private static final long ROUND_MILLIS = 250;
  private static final Duration ANSWER_TIME = Duration.ofSeconds(3);

  /** A large snapshot takes longer; asking again then joins the admission that is under way. */
  private static final Duration ADMISSION_TIME = Duration.ofSeconds(30);

  private static final long COMPLAINT_NANOS = TimeUnit.SECONDS.toNanos(10);

  private final Context context;
  private final RaftPeer raft;
  private final GrpcPeerClient peers;
  private final List<Endpoint> listed;
  private final boolean mayFound;
  private int rounds;
  private long complainedNanos = System.nanoTime() - COMPLAINT_NANOS / 2;

  public ClusterJoiner(
      Context context, RaftPeer raft, GrpcPeerClient peers, PeerSettings settings) {
    this.context = context;
    this.raft = raft;
    this.peers = peers;
    listed = settings.join();
    mayFound = settings.bootstrap();
  }

  public void round() {
    if (listed.isEmpty() || raft.status().admitted() || raft.status().removed()) {
      return;
    }
    List<Future<ClusterInfo>> answers =
        listed.stream()
            .map(
                peer ->
                    peers.call(
                        peer,
                        AdminGrpcClient.GetClusterInfo,
                        GetClusterInfoRequest.getDefaultInstance(),
                        ANSWER_TIME))
            .toList();
    Future.join(answers)
        .transform(all -> act(answers))
        .onFailure(this::complain)
        .onComplete(ended -> context.owner().setTimer(ROUND_MILLIS, timer -> round()));
  }

  private Future<?> act(List<Future<ClusterInfo>> answers) {
    PeerStatus status = raft.status();
    Member self = status.self();
    rounds++;
    for (int i = 0; i < listed.size(); i++) {
      int turn = Math.floorMod(i + rounds, listed.size());
      ClusterInfo info = answers.get(turn).result();
      if (info != null && !info.getLeaderId().isEmpty() && !info.getServerId().equals(self.id())) {
        var request =
            AddClusterMemberRequest.newBuilder()
                .setMemberId(self.id())
                .setMemberAddress(self.address().toString());
        return peers.call(
            listed.get(turn), AdminGrpcClient.AddClusterMember, request.build(), ADMISSION_TIME);
      }
    }
    boolean allInNone =
        answers.stream()
            .allMatch(answer -> answer.succeeded() && answer.result().getClusterId().isEmpty());
    if (mayFound
        && allInNone
        && status.cluster() == null
        && answers.get(0).result().getServerId().equals(self.id())) {
      LOG.info("Founding a cluster: no peer of Z4_JOIN is in one");
      return Future.fromCompletionStage(raft.bootstrap(), context);
    }
    List<String> silent =
        IntStream.range(0, listed.size())
            .filter(i -> answers.get(i).failed())
            .mapToObj(i -> listed.get(i) + " (" + answers.get(i).cause().getMessage() + ")")
            .toList();
    return Future.failedFuture(
        "no peer of Z4_JOIN knows a leader"
            + (silent.isEmpty() ? "" : "; no answer from " + silent));
  }

  private void complain(Throwable failure) {
    if (System.nanoTime() - complainedNanos >= COMPLAINT_NANOS) {
      complainedNanos = System.nanoTime();
      LOG.warn("Not a member yet: {}", failure.getMessage());
    }
  }
}
