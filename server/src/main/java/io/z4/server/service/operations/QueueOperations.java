package io.z4.server.service.operations;

import com.google.protobuf.MessageLite;
import io.vertx.core.Future;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import io.z4.protocol.DeleteQueueRequest;
import io.z4.protocol.GetQueueRequest;
import io.z4.protocol.ListQueuesRequest;
import io.z4.protocol.PurgeQueueRequest;
import io.z4.protocol.QueueList;
import io.z4.protocol.RedriveRequest;
import io.z4.protocol.UpdateQueueRequest;
import io.z4.server.grpc.Method;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;

/** The methods of {@code z4.Admin} that concern queues. */
public final class QueueOperations {
  private QueueOperations() {}

  public static Map<String, Method> byName() {
    return Map.of(
        "GetQueue",
        Method.unary(GetQueueRequest.parser(), request -> get(request, Replies::config)),
        "GetQueueStats",
        Method.unary(GetQueueRequest.parser(), request -> get(request, Replies::stats)),
        "UpdateQueue",
        Method.unary(UpdateQueueRequest.parser(), QueueOperations::update),
        "ListQueues",
        Method.unary(ListQueuesRequest.parser(), QueueOperations::list),
        "Redrive",
        Method.longUnary(RedriveRequest.parser(), QueueOperations::redrive),
        "PurgeQueue",
        Method.longUnary(PurgeQueueRequest.parser(), QueueOperations::purge),
        "DeleteQueue",
        Method.longUnary(DeleteQueueRequest.parser(), QueueOperations::delete));
  }

  private static Method.Work get(
      GetQueueRequest request, Function<QueueStatus, MessageLite> reply) {
    String queue = Requests.name("queue", request.getQueue());
    return lead -> lead.read(machine -> machine.queue(queue)).map(reply);
  }

  private static Method.Work update(UpdateQueueRequest request) {
    Command.Configure configure = Requests.configure(request.getQueue());
    return lead -> lead.leadership().configure(configure).map(Replies::config);
  }

  private static Method.Work list(ListQueuesRequest request) {
    int size = Requests.pageSize(request.getPageSize(), 1000);
    String after = Requests.after(request.getPageToken());
    return lead ->
        lead.read(machine -> machine.queues(after, size + 1)).map(queues -> page(queues, size));
  }

  private static QueueList page(List<QueueStatus> queues, int size) {
    QueueList.Builder page = QueueList.newBuilder();
    queues.stream().limit(size).map(Replies::stats).forEach(page::addQueues);
    return page.setNextPageToken(queues.size() > size ? queues.get(size - 1).name() : "").build();
  }

  private static Method.Work redrive(RedriveRequest request) {
    String queue = Requests.name("queue", request.getQueue());
    if (request.getTaskId().isEmpty()) {
      return lead -> lead.leadership().sweep(queue).redrive().map(Replies::count);
    }
    TaskId id = TaskId.parse(request.getTaskId());
    return lead ->
        (id == null
                ? Future.succeededFuture(0L)
                : lead.leadership().redrive(new Command.Redrive(queue, id)))
            .map(Replies::count);
  }

  private static Method.Work purge(PurgeQueueRequest request) {
    String queue = Requests.name("queue", request.getQueue());
    Set<TaskState> states = Requests.states(request.getState());
    return lead -> lead.leadership().sweep(queue).purge(states).map(Replies::count);
  }

  private static Method.Work delete(DeleteQueueRequest request) {
    String queue = Requests.name("queue", request.getQueue());
    return lead -> lead.leadership().sweep(queue).deleteQueue().map(Replies::count);
  }
}
