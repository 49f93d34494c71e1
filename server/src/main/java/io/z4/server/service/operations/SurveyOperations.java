package io.z4.server.service.operations;

import static io.z4.server.service.Operation.declare;

import com.google.protobuf.Empty;
import io.vertx.core.Future;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.PeerStatus;
import io.z4.protocol.ClusterSurvey;
import io.z4.protocol.DiskUse;
import io.z4.protocol.QueueSurvey;
import io.z4.protocol.SurveyQueuesRequest;
import io.z4.server.service.LocalPeer;
import io.z4.server.service.Operation;
import io.z4.server.service.PeerParts;
import io.z4.server.service.Right;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** The operations that show an operator how the queues and the peers are doing. */
final class SurveyOperations {
  private static final Duration ANSWER_TIME = Duration.ofSeconds(1);

  private static final Operation<Empty, DiskUse> GET_DISK_USE =
      declare("z4.Admin/GetDiskUse", Empty.class, DiskUse.class, Right.READ)
          .repeatable()
          .grpcOnly()
          .onAnyPeer((request, peer) -> Future.succeededFuture(ownDisk(peer.parts())));

  static final List<Operation<?, ?>> ALL =
      List.of(
          GET_DISK_USE,
          declare(
                  "z4.Admin/SurveyQueues",
                  SurveyQueuesRequest.class,
                  QueueSurvey.class,
                  Right.READ,
                  "queue")
              .repeatable()
              .answersUpTo(Operation.PAGE_BYTES)
              .onLeader(QueueSurveyor::new),
          declare("z4.Admin/SurveyCluster", Empty.class, ClusterSurvey.class, Right.READ)
              .repeatable()
              .onAnyPeer((request, peer) -> surveyCluster(peer)));

  private SurveyOperations() {}

  private static Future<ClusterSurvey> surveyCluster(LocalPeer peer) {
    PeerStatus status = peer.raft().status();
    ClusterSurvey.Builder survey =
        ClusterSurvey.newBuilder()
            .setInfo(Replies.cluster(peer.raft()))
            .addDisks(ownDisk(peer.parts()));
    List<Future<DiskUse>> others =
        status.members().stream()
            .map(PeerStatus.MemberStatus::member)
            .filter(member -> !member.id().equals(status.self().id()))
            .map(member -> diskOf(member, peer))
            .toList();
    return Future.join(others)
        .otherwiseEmpty()
        .map(
            asked -> {
              others.stream().filter(Future::succeeded).forEach(f -> survey.addDisks(f.result()));
              return survey.build();
            });
  }

  private static Future<DiskUse> diskOf(Member member, LocalPeer peer) {
    return peer.peers()
        .ask(member.grpcAddress(), GET_DISK_USE, Empty.getDefaultInstance(), ANSWER_TIME)
        // The call's own limit starts only once there is a connection.
        .timeout(ANSWER_TIME.toMillis(), TimeUnit.MILLISECONDS);
  }

  private static DiskUse ownDisk(PeerParts parts) {
    return DiskUse.newBuilder()
        .setMemberId(parts.raft().status().self().id())
        .setStoreBytes(parts.replica().diskBytes())
        .setLogBytes(parts.raft().logBytes())
        .setFreeBytes(parts.space().freeBytes())
        .setLow(parts.space().isLow())
        .build();
  }
}
