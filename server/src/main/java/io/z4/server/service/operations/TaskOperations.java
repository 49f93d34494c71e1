package io.z4.server.service.operations;

import static io.z4.server.service.Operation.declare;

import io.vertx.core.Promise;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import io.z4.protocol.CancelRequest;
import io.z4.protocol.DeleteTaskRequest;
import io.z4.protocol.DeleteTaskResponse;
import io.z4.protocol.GetTaskRequest;
import io.z4.protocol.ListTasksRequest;
import io.z4.protocol.PushBatchRequest;
import io.z4.protocol.PushBatchResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.PushTaskResponse;
import io.z4.protocol.RescheduleRequest;
import io.z4.protocol.Task;
import io.z4.protocol.TaskList;
import io.z4.protocol.TaskReference;
import io.z4.server.delivery.Producer;
import io.z4.server.error.ServiceException;
import io.z4.server.metrics.Meters;
import io.z4.server.service.LocalPeer;
import io.z4.server.service.Operation;
import io.z4.server.service.Right;
import java.time.Instant;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;

/** The operations on single tasks: those of the service {@code z4.Queue}. */
final class TaskOperations {
  static final List<Operation<?, ?>> ALL =
      List.of(
          declare(
                  "z4.Queue/Push",
                  PushTaskRequest.class,
                  PushTaskResponse.class,
                  Right.PUSH,
                  "queue")
              .onLeader(TaskOperations::push),
          declare(
                  "z4.Queue/PushBatch",
                  PushBatchRequest.class,
                  PushBatchResponse.class,
                  Right.PUSH,
                  "tasks.queue")
              .onLeader(TaskOperations::pushBatch),
          declare("z4.Queue/Get", GetTaskRequest.class, Task.class, Right.READ, "reference.queue")
              .repeatable()
              .answersUpTo(Operation.TASK_BYTES)
              .onLeader(TaskOperations::get),
          declare("z4.Queue/ListTasks", ListTasksRequest.class, TaskList.class, Right.READ, "queue")
              .repeatable()
              .answersUpTo(Operation.TASK_BYTES)
              .onLeader(TaskOperations::list),
          declare(
                  "z4.Queue/Reschedule",
                  RescheduleRequest.class,
                  Task.class,
                  Right.MANAGE,
                  "reference.queue")
              .answersUpTo(Operation.TASK_BYTES)
              .onLeader(TaskOperations::reschedule),
          declare(
                  "z4.Queue/Cancel",
                  CancelRequest.class,
                  Task.class,
                  Right.MANAGE,
                  "reference.queue")
              .since(2)
              .answersUpTo(Operation.TASK_BYTES)
              .onLeader(TaskOperations::cancel),
          declare(
                  "z4.Queue/Delete",
                  DeleteTaskRequest.class,
                  DeleteTaskResponse.class,
                  Right.MANAGE,
                  "reference.queue")
              .onLeader(TaskOperations::delete));

  private TaskOperations() {}

  private static Operation.Rule<PushTaskResponse> push(PushTaskRequest request, LocalPeer peer) {
    peer.parts().meters().pushRequested();
    Command.Push push = Requests.push(request);
    return call -> {
      Promise<Result> stored = Promise.promise();
      call.leadership().push(new Producer(), push, Meters.Flow.PUSH, stored);
      return stored
          .future()
          .map(
              result ->
                  PushTaskResponse.newBuilder()
                      .setTask(Replies.pushed(push.queue(), result))
                      .setDuplicate(result instanceof Result.Duplicate)
                      .setForwardedTo(call.forwardedTo())
                      .build());
    };
  }

  private static Operation.Rule<PushBatchResponse> pushBatch(
      PushBatchRequest request, LocalPeer peer) {
    peer.parts().meters().pushRequested();
    Command.PushAll all = new Command.PushAll(Requests.pushAll("tasks", request.getTasksList()));
    return call -> call.leadership().pushAll(all).map(Replies::pushedAll);
  }

  private static Operation.Rule<Task> get(GetTaskRequest request) {
    TaskReference reference = request.getReference();
    String queue = reference.getQueue();
    TaskId given = Requests.taskId(reference);
    String key = reference.getKey();
    return call ->
        call.read(
                machine ->
                    Optional.ofNullable(key.isEmpty() ? given : machine.idOfKey(queue, key))
                        .map(id -> machine.task(queue, id)))
            .map(task -> Replies.task(task.orElseThrow(() -> notFound(reference))));
  }

  private static Operation.Rule<TaskList> list(ListTasksRequest request) {
    String queue = Requests.name("queue", request.getQueue());
    Set<TaskState> states = Requests.states(request.getState());
    TaskFilter filter = Requests.filter(request.getFilter());
    int size = Requests.pageSize(request.getPageSize(), 100);
    TaskCursor from =
        request.getPageToken().isEmpty()
            ? TaskCursor.START
            : TaskCursor.ofToken(request.getPageToken());
    if (from == null) {
      throw ServiceException.invalid("page_token must be the next_page_token of an earlier page");
    }
    return call ->
        call.read(
                machine ->
                    request.getPeek()
                        ? machine.peek(queue, filter, size)
                        : machine.tasks(queue, states, filter, from, size))
            .map(Replies::tasks);
  }

  private static Operation.Rule<Task> reschedule(RescheduleRequest request) {
    TaskReference reference = request.getReference();
    Instant time = request.hasScheduleTime() ? Requests.time(request.getScheduleTime()) : null;
    Operation.Rule<Result.Changed> change =
        change(
            reference,
            id -> new Command.Reschedule(reference.getQueue(), id, time),
            Meters.Flow.RESCHEDULE);
    return call -> change.run(call).map(TaskOperations::rescheduled);
  }

  private static Task rescheduled(Result.Changed result) {
    TaskState state = result.task().state();
    if (!result.changed()) {
      throw ServiceException.failedPrecondition(
          "the task is %s; %s"
              .formatted(
                  state.name().toLowerCase(Locale.ROOT),
                  state == TaskState.DEAD ? "redrive it" : "push it again"));
    }
    return Replies.task(result.task());
  }

  private static Operation.Rule<Task> cancel(CancelRequest request) {
    TaskReference reference = request.getReference();
    Operation.Rule<Result.Changed> change =
        change(reference, id -> new Command.Cancel(reference.getQueue(), id), Meters.Flow.CANCEL);
    return call -> change.run(call).map(result -> Replies.task(result.task()));
  }

  /** Submits a command whose result holds the task. */
  private static Operation.Rule<Result.Changed> change(
      TaskReference reference, Function<TaskId, Command.OnTask> byId, Meters.Flow flow) {
    Command command = Requests.onTask(reference, byId);
    return call ->
        call.inTurn(() -> call.leadership().submit(command, reference.getQueue(), flow))
            .map(
                result -> {
                  if (result instanceof Result.Changed changed) {
                    return changed;
                  }
                  throw notFound(reference);
                });
  }

  private static Operation.Rule<DeleteTaskResponse> delete(DeleteTaskRequest request) {
    String queue = request.getReference().getQueue();
    Command command = Requests.onTask(request.getReference(), id -> new Command.Delete(queue, id));
    return call -> {
      Promise<Result> removed = Promise.promise();
      call.leadership().remove(command, Meters.Flow.DELETE, removed);
      return removed
          .future()
          .map(
              result ->
                  DeleteTaskResponse.newBuilder()
                      .setForwardedTo(call.forwardedTo())
                      .setDeleted(((Result.Removed) result).existed())
                      .build());
    };
  }

  private static ServiceException notFound(TaskReference reference) {
    return ServiceException.notFound(
        "the queue has no task with that " + (reference.getKey().isEmpty() ? "id" : "key"));
  }
}
