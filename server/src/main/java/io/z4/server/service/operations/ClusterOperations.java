package io.z4.server.service.operations;

import com.google.protobuf.Empty;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.z4.core.raft.LeaderMustLeaveException;
import io.z4.core.raft.NotStoredException;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.node.RaftPeer;
import io.z4.protocol.AddClusterMemberRequest;
import io.z4.protocol.CheckHealthRequest;
import io.z4.protocol.GetClusterInfoRequest;
import io.z4.protocol.ReadIndex;
import io.z4.protocol.RemoveClusterMemberRequest;
import io.z4.protocol.Status;
import io.z4.protocol.TransferLeaderRequest;
import io.z4.server.grpc.Method;
import io.z4.server.routing.LeaderLocator;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** The methods of {@code z4.Admin} that show and change the cluster. */
public final class ClusterOperations {

  private final Context context;
  private final LeaderLocator gate;
  private final RaftPeer raft;

  public ClusterOperations(Context context, LeaderLocator gate, RaftPeer raft) {
    this.context = context;
    this.gate = gate;
    this.raft = raft;
  }

  public Map<String, Method> byName() {
    return Map.of(
        "CheckHealth", Method.healthCheck(CheckHealthRequest.parser(), request -> checkHealth()),
        "GetClusterInfo",
            Method.localUnary(
                GetClusterInfoRequest.parser(),
                request ->
                    Future.succeededFuture(Replies.cluster(raft.status(), raft.appliedIndex()))),
        "BootstrapCluster", Method.localUnary(Empty.parser(), request -> done(raft.bootstrap())),
        "AddClusterMember", Method.longUnary(AddClusterMemberRequest.parser(), this::addMember),
        "RemoveClusterMember",
            Method.longUnary(RemoveClusterMemberRequest.parser(), this::removeMember),
        "TransferLeader", Method.longUnary(TransferLeaderRequest.parser(), this::transferLeader),
        "GetReadIndex", Method.unary(Empty.parser(), request -> this::readIndex));
  }

  private Future<Status> checkHealth() {
    return gate.isHealthy()
        ? Future.succeededFuture(Status.getDefaultInstance())
        : Future.failedFuture(new NotStoredException(gate.whyUnhealthy()));
  }

  private Method.Work addMember(AddClusterMemberRequest request) {
    String id = Requests.name("member_id", request.getMemberId());
    Endpoint address = Endpoint.parse(request.getMemberAddress().strip());
    if (address == null) {
      throw Requests.invalid("member_address must be host:port, with a port from 1 to 65535");
    }
    return lead -> done(raft.addMember(id, address));
  }

  private Method.Work removeMember(RemoveClusterMemberRequest request) {
    String id = Requests.name("member_id", request.getMemberId());
    return lead ->
        done(raft.removeMember(id))
            .recover(
                failure ->
                    failure instanceof LeaderMustLeaveException
                        ? leave()
                        : Future.failedFuture(failure));
  }

  /** Hands over, and then has the call sent to the new leader. */
  private Future<Empty> leave() {
    return gate.handOver(null)
        .compose(done -> Future.failedFuture(new NotStoredException("the leader has changed")));
  }

  private Method.Work transferLeader(TransferLeaderRequest request) {
    String id =
        request.getMemberId().isEmpty() ? null : Requests.name("member_id", request.getMemberId());
    return lead -> gate.handOver(id).map(Empty.getDefaultInstance());
  }

  private Future<ReadIndex> readIndex(Method.Lead lead) {
    return lead.leadership()
        .barrier()
        .onSuccess(index -> raft.announceCommit())
        .map(index -> ReadIndex.newBuilder().setIndex(index).build());
  }

  private Future<Empty> done(CompletableFuture<@Nullable Void> change) {
    return Future.fromCompletionStage(change, context).map(Empty.getDefaultInstance());
  }
}
