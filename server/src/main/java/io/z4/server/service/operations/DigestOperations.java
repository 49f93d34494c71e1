package io.z4.server.service.operations;

import static io.z4.server.service.Operation.declare;

import com.google.protobuf.Empty;
import io.vertx.core.Future;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.PeerStatus;
import io.z4.protocol.Comparison;
import io.z4.protocol.ReadIndex;
import io.z4.protocol.ReplicaDigest;
import io.z4.server.leader.Leadership;
import io.z4.server.metrics.Comparisons;
import io.z4.server.service.LocalPeer;
import io.z4.server.service.Operation;
import io.z4.server.service.Right;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Predicate;

/** The operations that compare the peers' states. */
public final class DigestOperations {
  /** A digest reads the whole state. */
  private static final Duration DIGEST_TIME = Duration.ofMinutes(30);

  private static final Operation<ReadIndex, ReplicaDigest> GET_DIGEST =
      declare("z4.Admin/GetDigest", ReadIndex.class, ReplicaDigest.class, Right.OPERATE)
          .repeatable()
          .grpcOnly()
          .onAnyPeer(DigestOperations::ownDigest);

  static final List<Operation<?, ?>> ALL =
      List.of(
          GET_DIGEST,
          declare("z4.Admin/CompareReplicas", Empty.class, Comparison.class, Right.OPERATE)
              .longRunning()
              .grpcOnly()
              .onLeader((request, peer) -> call -> compare(call.leadership(), peer, any -> true)));

  private DigestOperations() {}

  /** Collects the digests of the members that are {@code asked}, and tells the meters of them. */
  public static Future<Comparison> compare(
      Leadership leadership, LocalPeer peer, Predicate<PeerStatus.MemberStatus> asked) {
    Comparisons comparisons = peer.parts().meters().comparisons();
    comparisons.began();
    return leadership
        .markForDigest()
        .compose(index -> collect(index, peer, asked))
        .andThen(ended -> comparisons.ended());
  }

  private static Future<Comparison> collect(
      long index, LocalPeer peer, Predicate<PeerStatus.MemberStatus> asked) {
    peer.raft().announceCommit();
    PeerStatus status = peer.raft().status();
    ReadIndex at = ReadIndex.newBuilder().setIndex(index).build();
    List<Future<ReplicaDigest>> digests =
        status.members().stream()
            .filter(asked)
            .map(PeerStatus.MemberStatus::member)
            .map(
                member ->
                    member.equals(status.self()) ? ownDigest(at, peer) : digestOf(member, at, peer))
            .toList();
    return Future.all(digests)
        .map(
            all -> {
              List<ReplicaDigest> answers = all.list();
              int members = status.members().size();
              peer.parts().meters().comparisons().record(index, byMember(answers), members);
              return Comparison.newBuilder().setIndex(index).addAllReplicas(answers).build();
            });
  }

  private static Map<String, String> byMember(List<ReplicaDigest> answers) {
    Map<String, String> digests = new TreeMap<>();
    for (ReplicaDigest answer : answers) {
      if (!answer.getDigest().isEmpty()) {
        digests.put(answer.getMemberId(), answer.getDigest());
      }
    }
    return digests;
  }

  private static Future<ReplicaDigest> digestOf(Member member, ReadIndex at, LocalPeer peer) {
    return peer.peers()
        .ask(member.grpcAddress(), GET_DIGEST, at, DIGEST_TIME)
        .otherwise(failure -> failed(member.id(), failure));
  }

  private static Future<ReplicaDigest> ownDigest(ReadIndex at, LocalPeer peer) {
    String id = peer.raft().status().self().id();
    CompletableFuture<String> digest =
        peer.raft()
            .whenApplied(at.getIndex())
            .orTimeout(peer.parts().writeTimeoutMillis(), TimeUnit.MILLISECONDS)
            .thenCompose(applied -> peer.parts().replica().digest(at.getIndex()));
    return peer.loop()
        .adopt(digest)
        .map(hex -> ReplicaDigest.newBuilder().setMemberId(id).setDigest(hex).build())
        .otherwise(failure -> failed(id, Objects.requireNonNullElse(failure.getCause(), failure)));
  }

  private static ReplicaDigest failed(String id, Throwable failure) {
    String reason =
        failure instanceof TimeoutException
            ? "it has not applied the entry yet"
            : String.valueOf(failure.getMessage());
    return ReplicaDigest.newBuilder().setMemberId(id).setError(reason).build();
  }
}
