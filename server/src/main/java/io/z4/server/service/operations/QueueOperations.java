package io.z4.server.service.operations;

import static io.z4.server.error.ServiceException.invalid;
import static io.z4.server.service.Operation.declare;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskState;
import io.z4.protocol.Count;
import io.z4.protocol.DeleteQueueRequest;
import io.z4.protocol.GetQueueRequest;
import io.z4.protocol.ListQueuesRequest;
import io.z4.protocol.MoveTasksRequest;
import io.z4.protocol.PurgeQueueRequest;
import io.z4.protocol.QueueList;
import io.z4.protocol.QueueStats;
import io.z4.protocol.RedriveRequest;
import io.z4.protocol.Stage;
import io.z4.protocol.StageReference;
import io.z4.protocol.TaskReference;
import io.z4.server.leader.QueueSweep;
import io.z4.server.metrics.Meters;
import io.z4.server.service.LocalPeer;
import io.z4.server.service.Operation;
import io.z4.server.service.Right;
import java.util.EnumSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/** The operations that count or change all tasks of a queue or a stage. */
final class QueueOperations {
  static final List<Operation<?, ?>> ALL =
      List.of(
          declare(
                  "z4.Admin/GetQueueStats",
                  GetQueueRequest.class,
                  QueueStats.class,
                  Right.READ,
                  "queue")
              .repeatable()
              .onLeader(QueueOperations::stats),
          declare("z4.Admin/ListQueues", ListQueuesRequest.class, QueueList.class, Right.READ)
              .repeatable()
              .answersUpTo(Operation.PAGE_BYTES)
              .onLeader(QueueOperations::list),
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
              .onLeader(QueueOperations::delete),
          declare("z4.Admin/MoveTasks", MoveTasksRequest.class, Count.class, Right.MANAGE, "queue")
              .since(2)
              .longRunning()
              .onLeader(QueueOperations::move),
          declare("z4.Admin/GetStage", StageReference.class, Stage.class, Right.READ, "stage")
              .since(2)
              .repeatable()
              .onLeader(QueueOperations::getStage),
          declare("z4.Admin/CancelStage", StageReference.class, Count.class, Right.MANAGE, "stage")
              .since(2)
              .longRunning()
              .onLeader(QueueOperations::cancelStage));

  private QueueOperations() {}

  private static Operation.Rule<QueueStats> stats(GetQueueRequest request, LocalPeer peer) {
    String queue = Requests.name("queue", request.getQueue());
    return call ->
        call.read(machine -> machine.queue(queue))
            .map(status -> Replies.stats(status, peer.version()));
  }

  private static Operation.Rule<QueueList> list(ListQueuesRequest request, LocalPeer peer) {
    int size = Requests.pageSize(request.getPageSize(), 1000);
    String after = Requests.nameInPageToken(request.getPageToken());
    return call ->
        call.read(machine -> machine.queues(after, size + 1))
            .map(queues -> page(queues, size, peer.version()));
  }

  private static QueueList page(List<QueueStatus> queues, int size, int version) {
    QueueList.Builder page = QueueList.newBuilder();
    queues.stream().limit(size).forEach(queue -> page.addQueues(Replies.stats(queue, version)));
    return page.setNextPageToken(queues.size() > size ? queues.get(size - 1).name() : "").build();
  }

  private static Operation.Rule<Count> redrive(RedriveRequest request) {
    String queue = Requests.name("queue", request.getQueue());
    String key = Requests.key("key", request.getKey());
    TaskFilter filter = Requests.filter(request.getFilter());
    if (request.getTaskId().isEmpty() && key.isEmpty()) {
      return call -> new QueueSweep(call.leadership(), queue, filter).redrive().map(Replies::count);
    } else if (!filter.equals(TaskFilter.ALL)
        || !(request.getTaskId().isEmpty() || key.isEmpty())) {
      throw invalid("give only one of task_id, key and filter");
    }
    Command command =
        Requests.onTask(
            TaskReference.newBuilder()
                .setQueue(queue)
                .setTaskId(request.getTaskId())
                .setKey(key)
                .build(),
            id -> new Command.Redrive(queue, id));
    return call ->
        call.leadership()
            .submit(command, queue, Meters.Flow.REDRIVE)
            .map(result -> Replies.count(result instanceof Result.Done ? 1 : 0));
  }

  private static Operation.Rule<Count> purge(PurgeQueueRequest request) {
    String queue = Requests.name("queue", request.getQueue());
    Set<TaskState> states = Requests.states(request.getState());
    TaskFilter filter = Requests.filter(request.getFilter());
    return call ->
        new QueueSweep(call.leadership(), queue, filter).purge(states).map(Replies::count);
  }

  private static Operation.Rule<Count> delete(DeleteQueueRequest request) {
    String queue = Requests.name("queue", request.getQueue());
    return call -> new QueueSweep(call.leadership(), queue).deleteQueue().map(Replies::count);
  }

  private static Operation.Rule<Count> move(MoveTasksRequest request) {
    String queue = Requests.name("queue", request.getQueue());
    String to = Requests.name("to", request.getTo());
    TaskFilter filter = Requests.filter(request.getFilter());
    Set<TaskState> states = EnumSet.copyOf(Requests.states(request.getState()));
    states.removeIf(state -> state == TaskState.LEASED || state.isFinished());
    if (to.equals(queue)) {
      throw invalid("to must be another queue than the one that holds the tasks");
    } else if (states.isEmpty()) {
      throw invalid("state must be ready, scheduled, blocked or dead, since no other task moves");
    }
    return call ->
        new QueueSweep(call.leadership(), queue, filter).move(to, states).map(Replies::count);
  }

  private static Operation.Rule<Stage> getStage(StageReference request) {
    String stage = Requests.name("stage", request.getStage());
    return call ->
        call.read(machine -> Optional.ofNullable(machine.stage(stage)))
            .map(status -> Replies.stage(status.orElseThrow(QueueSweep::unknownStage)));
  }

  private static Operation.Rule<Count> cancelStage(StageReference request) {
    String stage = Requests.name("stage", request.getStage());
    return call -> QueueSweep.cancelStage(call.leadership(), stage).map(Replies::count);
  }
}
