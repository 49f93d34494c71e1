package io.z4.server.service.operations;

import com.google.protobuf.Empty;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.PeerStatus;
import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.Comparison;
import io.z4.protocol.ReadIndex;
import io.z4.protocol.ReplicaDigest;
import io.z4.server.delivery.PeerParts;
import io.z4.server.grpc.Method;
import io.z4.server.grpc.peer.GrpcPeerClient;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;

/** The methods of {@code z4.Admin} that compare the peers' states. */
public final class DigestOperations {
  /** A digest reads the whole state. */
  private static final Duration DIGEST_TIME = Duration.ofMinutes(30);

  private final Context context;
  private final GrpcPeerClient peers;
  private final PeerParts services;

  public DigestOperations(Context context, GrpcPeerClient peers, PeerParts services) {
    this.context = context;
    this.peers = peers;
    this.services = services;
  }

  public Map<String, Method> byName() {
    return Map.of(
        "CompareReplicas",
            Method.longUnary(
                Empty.parser(), request -> lead -> lead.leadership().mark().compose(this::compare)),
        "GetDigest", Method.localUnary(ReadIndex.parser(), request -> digest(request.getIndex())));
  }

  private Future<Comparison> compare(long index) {
    services.raft().announceCommit();
    PeerStatus status = services.raft().status();
    List<Future<ReplicaDigest>> digests =
        status.members().stream()
            .map(PeerStatus.MemberStatus::member)
            .map(member -> member.equals(status.self()) ? digest(index) : ask(member, index))
            .toList();
    return Future.all(digests)
        .map(
            all ->
                Comparison.newBuilder()
                    .setIndex(index)
                    .addAllReplicas(all.<ReplicaDigest>list())
                    .build());
  }

  private Future<ReplicaDigest> ask(Member member, long index) {
    return peers
        .call(
            member.grpcAddress(),
            AdminGrpcClient.GetDigest,
            ReadIndex.newBuilder().setIndex(index).build(),
            DIGEST_TIME)
        .otherwise(failure -> failed(member.id(), failure));
  }

  private Future<ReplicaDigest> digest(long index) {
    String id = services.raft().status().self().id();
    CompletableFuture<String> digest =
        services
            .raft()
            .whenApplied(index)
            .orTimeout(services.writeTimeoutMillis(), TimeUnit.MILLISECONDS)
            .thenCompose(applied -> services.replica().digest(index));
    return Future.fromCompletionStage(digest, context)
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
