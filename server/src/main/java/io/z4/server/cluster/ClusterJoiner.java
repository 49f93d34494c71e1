package io.z4.server.cluster;

import io.vertx.core.Future;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.PeerStatus;
import io.z4.core.raft.node.RaftPeer;
import io.z4.protocol.AddClusterMemberRequest;
import io.z4.protocol.ClusterInfo;
import io.z4.protocol.GetClusterInfoRequest;
import io.z4.server.config.PeerSettings;
import io.z4.server.loop.EventLoop;
import io.z4.server.service.LocalPeer;
import io.z4.server.service.PeerClient;
import io.z4.server.service.operations.ClusterOperations;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Does what {@code Z4_JOIN} says. Until this peer has been a voter, it asks the listed peers to add
 * it, or founds the cluster if it is listed first and all of them are in none. From then on, while
 * it has no leader, it asks them where they are, because they may all have moved.
 */
public final class ClusterJoiner {
  private static final Logger LOG = LoggerFactory.getLogger(ClusterJoiner.class);
  private static final long ROUND_MILLIS = 250;
  private static final long SEARCH_MILLIS = 1000;
  private static final Duration ANSWER_TIME = Duration.ofSeconds(3);

  /**
   * A large snapshot takes longer than this. Asking again then joins the admission that is under
   * way.
   */
  private static final Duration ADMISSION_TIME = Duration.ofSeconds(30);

  private static final long WARNING_NANOS = TimeUnit.SECONDS.toNanos(10);

  private final EventLoop loop;
  private final RaftPeer raft;
  private final PeerClient peers;
  private final List<Endpoint> listed;
  private final boolean mayFound;
  private int rounds;
  private long warnedNanos = System.nanoTime() - WARNING_NANOS / 2;

  public ClusterJoiner(LocalPeer peer, PeerSettings settings) {
    loop = peer.loop();
    raft = peer.raft();
    peers = peer.peers();
    listed = settings.join();
    mayFound = settings.bootstrap();
  }

  /** Any thread may call it, once Raft runs. */
  public void start() {
    loop.execute(this::round);
  }

  private void round() {
    if (listed.isEmpty()) {
      return;
    }
    if (raft.status().admitted() || raft.status().removed()) {
      loop.setTimer(SEARCH_MILLIS, this::search);
      return;
    }
    List<Future<ClusterInfo>> answers = askListed();
    Future.join(answers)
        .transform(all -> act(answers))
        .onFailure(this::warn)
        .onComplete(ended -> loop.setTimer(ROUND_MILLIS, this::round));
  }

  private void search() {
    boolean lost = raft.status().leader() == null && !raft.status().removed();
    List<Future<ClusterInfo>> answers = lost ? askListed() : List.of();
    answers.forEach(answer -> answer.onSuccess(this::lookAtMembers));
    Future.join(answers).onComplete(ended -> loop.setTimer(SEARCH_MILLIS, this::search));
  }

  /** A peer lists itself at the address that it has now. */
  private void lookAtMembers(ClusterInfo info) {
    if (info.getClusterId().equals(String.valueOf(raft.status().cluster()))) {
      info.getMembersList()
          .forEach(member -> raft.lookAt(new Endpoint(member.getHost(), member.getRaftPort())));
    }
  }

  private List<Future<ClusterInfo>> askListed() {
    var request = GetClusterInfoRequest.getDefaultInstance();
    return listed.stream()
        .map(peer -> peers.ask(peer, ClusterOperations.GET_INFO, request, ANSWER_TIME))
        .toList();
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
        return peers.ask(
            listed.get(turn), ClusterOperations.ADD_MEMBER, request.build(), ADMISSION_TIME);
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
      return loop.adopt(raft.bootstrap());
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

  private void warn(Throwable failure) {
    if (System.nanoTime() - warnedNanos >= WARNING_NANOS) {
      warnedNanos = System.nanoTime();
      LOG.warn("Not a member yet: {}", failure.getMessage());
    }
  }
}
