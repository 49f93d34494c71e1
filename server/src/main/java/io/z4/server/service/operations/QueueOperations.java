package io.z4.server.service.operations;

import static io.z4.server.service.Operation.declare;

import io.vertx.core.Future;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import io.z4.protocol.Count;
import io.z4.protocol.DeleteQueueRequest;
import io.z4.protocol.GetQueueRequest;
import io.z4.protocol.ListQueuesRequest;
import io.z4.protocol.PurgeQueueRequest;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.QueueList;
import io.z4.protocol.QueueStats;
import io.z4.protocol.RedriveRequest;
import io.z4.protocol.UpdateQueueRequest;
import io.z4.server.leader.QueueSweep;
import io.z4.server.metrics.Meters;
import io.z4.server.service.Operation;
import io.z4.server.service.Right;
import java.util.List;
import java.util.Set;
import java.util.function.Function;

/** The operations on whole queues. */
final class QueueOperations {
  static final List<Operation<?, ?>> ALL =
      List.of(
          declare(
                  "z4.Admin/GetQueue",
                  GetQueueRequest.class,
                  QueueConfig.class,
                  Right.READ,
                  "queue")
              .repeatable()
              .onLeader(request -> get(request, Replies::config)),
          declare(
                  "z4.Admin/GetQueueStats",
                  GetQueueRequest.class,
                  QueueStats.class,
                  Right.READ,
                  "queue")
              .repeatable()
              .onLeader(request -> get(request, Replies::stats)),
          declare("z4.Admin/ListQueues", ListQueuesRequest.class, QueueList.class, Right.READ)
              .repeatable()
              .answersUpTo(Operation.PAGE_BYTES)
              .onLeader(QueueOperations::list),
          declare(
                  "z4.Admin/UpdateQueue",
                  UpdateQueueRequest.class,
                  QueueConfig.class,
                  Right.MANAGE,
                  "queue.id")
              .onLeader(QueueOperations::update),
          declare("z4.Admin/Redrive", RedriveRequest.class, Count.class, Right.MANAGE, "queue")
              .longRunning()
              .onLeader(QueueOperations::redrive),
          declare(
                  "z4.Admin/PurgeQueue",
                  PurgeQueueRequest.class,
                  Count.class,
                  Right.MANAGE,
                  "queue")
              .longRunning()
              .onLeader(QueueOperations::purge),
          declare(
                  "z4.Admin/DeleteQueue",
                  DeleteQueueRequest.class,
                  Count.class,
                  Right.MANAGE,
                  "queue")
              .longRunning()
              .onLeader(QueueOperations::delete));

  private QueueOperations() {}

  private static <R> Operation.Rule<R> get(
      GetQueueRequest request, Function<QueueStatus, R> reply) {
    String queue = Requests.name("queue", request.getQueue());
    return call -> call.read(machine -> machine.queue(queue)).map(reply);
  }

  private static Operation.Rule<QueueList> list(ListQueuesRequest request) {
    int size = Requests.pageSize(request.getPageSize(), 1000);
    String after = Requests.nameInPageToken(request.getPageToken());
    return call ->
        call.read(machine -> machine.queues(after, size + 1)).map(queues -> page(queues, size));
  }

  private static QueueList page(List<QueueStatus> queues, int size) {
    QueueList.Builder page = QueueList.newBuilder();
    queues.stream().limit(size).map(Replies::stats).forEach(page::addQueues);
    return page.setNextPageToken(queues.size() > size ? queues.get(size - 1).name() : "").build();
  }

  private static Operation.Rule<QueueConfig> update(UpdateQueueRequest request) {
    Command.Configure configure = Requests.configure(request.getQueue());
    return call ->
        call.leadership()
            .submit(configure)
            .map(result -> Replies.config(((Result.Configured) result).queue()));
  }

  private static Operation.Rule<Count> redrive(RedriveRequest request) {
    String queue = Requests.name("queue", request.getQueue());
    TaskId id = TaskId.parse(request.getTaskId());
    if (request.getTaskId().isEmpty()) {
      return call -> new QueueSweep(call.leadership(), queue).redrive().map(Replies::count);
    } else if (id == null) {
      return call -> Future.succeededFuture(Replies.count(0));
    }
    return call ->
        call.leadership()
            .submit(new Command.Redrive(queue, id), queue, Meters.Flow.REDRIVE)
            .map(result -> Replies.count(result instanceof Result.Done ? 1 : 0));
  }

  private static Operation.Rule<Count> purge(PurgeQueueRequest request) {
    String queue = Requests.name("queue", request.getQueue());
    Set<TaskState> states = Requests.states(request.getState());
    return call -> new QueueSweep(call.leadership(), queue).purge(states).map(Replies::count);
  }

  private static Operation.Rule<Count> delete(DeleteQueueRequest request) {
    String queue = Requests.name("queue", request.getQueue());
    return call -> new QueueSweep(call.leadership(), queue).deleteQueue().map(Replies::count);
  }
}
