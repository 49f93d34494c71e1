package io.z4.server.grpc;

import com.google.protobuf.Empty;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.z4.core.queue.Command;
import io.z4.core.queue.QueueStatus;
import io.z4.core.raft.Endpoint;
import io.z4.core.raft.LeaderMustLeaveException;
import io.z4.core.raft.NotStoredException;
import io.z4.core.raft.RaftPeer;
import io.z4.protocol.AddClusterMemberRequest;
import io.z4.protocol.CheckHealthRequest;
import io.z4.protocol.GetClusterInfoRequest;
import io.z4.protocol.GetQueueRequest;
import io.z4.protocol.ListQueuesRequest;
import io.z4.protocol.QueueList;
import io.z4.protocol.ReadIndex;
import io.z4.protocol.RemoveClusterMemberRequest;
import io.z4.protocol.Status;
import io.z4.protocol.TransferLeaderRequest;
import io.z4.protocol.UpdateQueueRequest;
import io.z4.server.delivery.Gate;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** The methods of the service {@code z4.Admin}. */
final class AdminMethods {
  private static final int MAX_PAGE_SIZE = 1000;

  private final Context context;
  private final Gate gate;
  private final RaftPeer raft;

  AdminMethods(Context context, Gate gate, RaftPeer raft) {
    this.context = context;
    this.gate = gate;
    this.raft = raft;
  }

  Map<String, Method> byName() {
    return Map.of(
        "CheckHealth", Method.localUnary(CheckHealthRequest.parser(), request -> checkHealth()),
        "GetQueue", Method.unary(GetQueueRequest.parser(), AdminMethods::getQueue),
        "UpdateQueue", Method.unary(UpdateQueueRequest.parser(), AdminMethods::updateQueue),
        "ListQueues", Method.unary(ListQueuesRequest.parser(), AdminMethods::listQueues),
        "GetClusterInfo",
            Method.localUnary(
                GetClusterInfoRequest.parser(),
                request ->
                    Future.succeededFuture(Replies.cluster(raft.status(), raft.appliedIndex()))),
        "BootstrapCluster", Method.localUnary(Empty.parser(), request -> done(raft.bootstrap())),
        "AddClusterMember", Method.clusterChange(AddClusterMemberRequest.parser(), this::addMember),
        "RemoveClusterMember",
            Method.clusterChange(RemoveClusterMemberRequest.parser(), this::removeMember),
        "TransferLeader",
            Method.clusterChange(TransferLeaderRequest.parser(), this::transferLeader),
        "GetReadIndex", Method.unary(Empty.parser(), request -> this::readIndex));
  }

  private Future<Status> checkHealth() {
    return gate.isHealthy()
        ? Future.succeededFuture(Status.getDefaultInstance())
        : Future.failedFuture(new NotStoredException(gate.whyUnhealthy()));
  }

  private static Method.Work getQueue(GetQueueRequest request) {
    String queue = Requests.name("queue", request.getQueue());
    return lead -> lead.leadership().read(machine -> machine.queue(queue)).map(Replies::config);
  }

  private static Method.Work updateQueue(UpdateQueueRequest request) {
    Command.Configure configure = Requests.configure(request.getQueue());
    return lead -> lead.leadership().configure(configure).map(Replies::config);
  }

  private static Method.Work listQueues(ListQueuesRequest request) {
    long asked = Requests.notNegative("page_size", request.getPageSize());
    int size = (int) (asked == 0 ? MAX_PAGE_SIZE : Math.min(asked, MAX_PAGE_SIZE));
    String after =
        request.getPageToken().isEmpty() ? "" : Requests.name("page_token", request.getPageToken());
    return lead ->
        lead.leadership()
            .read(machine -> machine.queues(after, size + 1))
            .map(queues -> page(queues, size));
  }

  private static QueueList page(List<QueueStatus> queues, int size) {
    QueueList.Builder page = QueueList.newBuilder();
    queues.stream().limit(size).map(Replies::stats).forEach(page::addQueues);
    return page.setNextPageToken(queues.size() > size ? queues.get(size - 1).name() : "").build();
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
