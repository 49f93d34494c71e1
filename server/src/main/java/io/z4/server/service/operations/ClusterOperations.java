package io.z4.server.service.operations;

import static io.z4.server.service.Operation.declare;

import com.google.protobuf.Empty;
import io.vertx.core.Future;
import io.z4.core.raft.ChangeRefusedException;
import io.z4.core.raft.LeaderMustLeaveException;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.protocol.AddClusterMemberRequest;
import io.z4.protocol.CheckHealthRequest;
import io.z4.protocol.ClusterInfo;
import io.z4.protocol.GetClusterInfoRequest;
import io.z4.protocol.ReadIndex;
import io.z4.protocol.RemoveClusterMemberRequest;
import io.z4.protocol.Status;
import io.z4.protocol.TransferLeaderRequest;
import io.z4.server.error.ServiceException;
import io.z4.server.routing.PeerHealth;
import io.z4.server.service.LeaderCall;
import io.z4.server.service.LocalPeer;
import io.z4.server.service.Operation;
import io.z4.server.service.Right;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** The operations that show and change the cluster. */
public final class ClusterOperations {
  public static final Operation<GetClusterInfoRequest, ClusterInfo> GET_INFO =
      declare("z4.Admin/GetClusterInfo", GetClusterInfoRequest.class, ClusterInfo.class, Right.READ)
          .repeatable()
          .grpcOnly()
          .onAnyPeer((request, peer) -> Future.succeededFuture(Replies.cluster(peer.raft())));

  public static final Operation<AddClusterMemberRequest, Empty> ADD_MEMBER =
      declare(
              "z4.Admin/AddClusterMember",
              AddClusterMemberRequest.class,
              Empty.class,
              Right.OPERATE)
          .longRunning()
          .grpcOnly()
          .onLeader(ClusterOperations::addMember);

  public static final Operation<Empty, ReadIndex> GET_READ_INDEX =
      declare("z4.Admin/GetReadIndex", Empty.class, ReadIndex.class, Right.OPERATE)
          .repeatable()
          .grpcOnly()
          .onLeader(request -> ClusterOperations::readIndex);

  static final List<Operation<?, ?>> ALL =
      List.of(
          GET_INFO,
          ADD_MEMBER,
          GET_READ_INDEX,
          declare("z4.Admin/CheckHealth", CheckHealthRequest.class, Status.class, Right.NONE)
              .repeatable()
              .grpcOnly()
              .onAnyPeer((request, peer) -> checkHealth(peer.health())),
          declare("z4.Admin/BootstrapCluster", Empty.class, Empty.class, Right.OPERATE)
              .grpcOnly()
              .onAnyPeer((request, peer) -> whenDone(peer, peer.raft().bootstrap())),
          declare(
                  "z4.Admin/RemoveClusterMember",
                  RemoveClusterMemberRequest.class,
                  Empty.class,
                  Right.OPERATE)
              .longRunning()
              .grpcOnly()
              .onLeader(ClusterOperations::removeMember),
          declare(
                  "z4.Admin/TransferLeader",
                  TransferLeaderRequest.class,
                  Empty.class,
                  Right.OPERATE)
              .longRunning()
              .grpcOnly()
              .onLeader(ClusterOperations::transferLeader),
          declare("z4.Admin/Upgrade", Empty.class, ClusterInfo.class, Right.OPERATE)
              .repeatable()
              .longRunning()
              .onLeader((request, peer) -> call -> upgrade(peer)));

  private ClusterOperations() {}

  private static Future<Status> checkHealth(PeerHealth health) {
    if (!health.isHealthy()) {
      throw ServiceException.rejected(health.whyUnhealthy());
    }
    return Future.succeededFuture(Status.getDefaultInstance());
  }

  private static Operation.Rule<Empty> addMember(AddClusterMemberRequest request, LocalPeer peer) {
    String id = Requests.name("member_id", request.getMemberId());
    Endpoint address = Endpoint.parse(request.getMemberAddress().strip());
    if (address == null) {
      throw ServiceException.invalid(
          "member_address must be host:port, with a port from 1 to 65535");
    }
    return call -> whenDone(peer, peer.raft().addMember(id, address));
  }

  private static Operation.Rule<Empty> removeMember(
      RemoveClusterMemberRequest request, LocalPeer peer) {
    String id = Requests.name("member_id", request.getMemberId());
    return call ->
        whenDone(peer, peer.raft().removeMember(id))
            .recover(
                failure ->
                    failure instanceof LeaderMustLeaveException
                        ? handOverAndReject(peer)
                        : Future.failedFuture(failure));
  }

  /** The rejection has the call sent again, to whichever peer leads then. */
  private static Future<Empty> handOverAndReject(LocalPeer peer) {
    return peer.lifecycle()
        .handOver(null)
        .transform(
            (done, failure) ->
                Future.failedFuture(
                    failure instanceof ChangeRefusedException
                        ? failure
                        : ServiceException.rejected("the leader has changed")));
  }

  private static Operation.Rule<Empty> transferLeader(
      TransferLeaderRequest request, LocalPeer peer) {
    String id =
        request.getMemberId().isEmpty() ? null : Requests.name("member_id", request.getMemberId());
    return call -> peer.lifecycle().handOver(id).map(Empty.getDefaultInstance());
  }

  private static Future<ClusterInfo> upgrade(LocalPeer peer) {
    return peer.loop().adopt(peer.raft().raiseVersion()).map(done -> Replies.cluster(peer.raft()));
  }

  private static Future<ReadIndex> readIndex(LeaderCall call) {
    return call.leadership()
        .barrier()
        .onSuccess(index -> call.peer().raft().announceCommit())
        .map(index -> ReadIndex.newBuilder().setIndex(index).build());
  }

  private static Future<Empty> whenDone(LocalPeer peer, CompletableFuture<@Nullable Void> change) {
    return peer.loop().adopt(change).map(Empty.getDefaultInstance());
  }
}
