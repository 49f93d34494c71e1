package io.z4.server.service.operations;

import com.google.protobuf.Empty;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.PeerStatus;
import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.ClusterSurvey;
import io.z4.protocol.DiskUse;
import io.z4.protocol.SurveyQueuesRequest;
import io.z4.server.delivery.PeerParts;
import io.z4.server.grpc.Method;
import io.z4.server.grpc.peer.GrpcPeerClient;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** The methods of {@code z4.Admin} that show an operator how the queues and the peers are doing. */
public final class SurveyOperations {
  private static final Duration PATIENCE = Duration.ofSeconds(1);

  private final Context context;
  private final GrpcPeerClient peers;
  private final PeerParts services;

  public SurveyOperations(Context context, GrpcPeerClient peers, PeerParts services) {
    this.context = context;
    this.peers = peers;
    this.services = services;
  }

  public Map<String, Method> byName() {
    return Map.of(
        "SurveyQueues",
        Method.unary(
            SurveyQueuesRequest.parser(),
            request -> new QueueSurveyor(context, services.meters().recent(), request)),
        "SurveyCluster",
        Method.localUnary(Empty.parser(), request -> surveyCluster()),
        "GetDiskUse",
        Method.localUnary(Empty.parser(), request -> Future.succeededFuture(ownDisk())));
  }

  public Future<ClusterSurvey> surveyCluster() {
    PeerStatus status = services.raft().status();
    ClusterSurvey.Builder survey =
        ClusterSurvey.newBuilder()
            .setInfo(Replies.cluster(status, services.raft().appliedIndex()))
            .addDisks(ownDisk());
    List<Future<DiskUse>> others = new ArrayList<>();
    for (PeerStatus.MemberStatus standing : status.members()) {
      if (!standing.member().id().equals(status.self().id())) {
        others.add(ask(standing.member()));
      }
    }
    return Future.join(others)
        .otherwiseEmpty()
        .map(
            asked -> {
              others.stream().filter(Future::succeeded).forEach(f -> survey.addDisks(f.result()));
              return survey.build();
            });
  }

  private Future<DiskUse> ask(Member member) {
    return peers
        .call(
            member.grpcAddress(), AdminGrpcClient.GetDiskUse, Empty.getDefaultInstance(), PATIENCE)
        // The call's own limit starts only once there is a connection.
        .timeout(PATIENCE.toMillis(), TimeUnit.MILLISECONDS);
  }

  private DiskUse ownDisk() {
    return DiskUse.newBuilder()
        .setMemberId(services.raft().status().self().id())
        .setStoreBytes(services.replica().diskBytes())
        .setLogBytes(services.raft().logBytes())
        .setFreeBytes(services.space().freeBytes())
        .setLow(services.space().isLow())
        .build();
  }
}
