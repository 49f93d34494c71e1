package io.z4.server.service.operations;

import com.google.protobuf.MessageLite;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.grpc.common.GrpcStatus;
import io.vertx.grpc.server.StatusException;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import io.z4.protocol.DeleteTaskRequest;
import io.z4.protocol.DeleteTaskResponse;
import io.z4.protocol.GetTaskRequest;
import io.z4.protocol.ListTasksRequest;
import io.z4.protocol.PushBatchRequest;
import io.z4.protocol.PushBatchResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.PushTaskResponse;
import io.z4.protocol.RescheduleRequest;
import io.z4.protocol.TaskReference;
import io.z4.server.grpc.Method;
import io.z4.server.grpc.stream.PullStream;
import io.z4.server.grpc.stream.PushStream;
import io.z4.server.grpc.stream.TaskBatches;
import io.z4.server.grpc.transport.GrpcCall;
import io.z4.server.metrics.Meters;
import java.time.Instant;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The methods of the service {@code z4.Queue}. */
public final class TaskOperations {
  private final Context context;
  private final Meters meters;

  public TaskOperations(Context context, Meters meters) {
    this.context = context;
    this.meters = meters;
  }

  public Map<String, Method> byName() {
    return Map.of(
        "Push", Method.unary(PushTaskRequest.parser(), this::push),
        "PushStream",
            new Method.Streaming(call -> lead -> new PushStream(call, lead, meters).start()),
        "PushBatch", Method.unary(PushBatchRequest.parser(), this::pushBatch),
        "Pull", new Method.Streaming(call -> pull(call, null)),
        "PullBatch", new Method.Streaming(call -> pull(call, new TaskBatches(context, call))),
        "Reschedule", Method.unary(RescheduleRequest.parser(), TaskOperations::reschedule),
        "ListTasks", Method.unary(ListTasksRequest.parser(), TaskOperations::listTasks),
        "Get", Method.unary(GetTaskRequest.parser(), request -> get(request.getReference())),
        "Delete",
            Method.unary(DeleteTaskRequest.parser(), request -> delete(request.getReference())));
  }

  private Method.Work push(PushTaskRequest request) {
    meters.pushRequested();
    Command.Push push = Requests.push(request);
    return lead ->
        Future.<Result>future(stored -> lead.leadership().push(push, Meters.Flow.PUSH, stored))
            .map(
                result ->
                    PushTaskResponse.newBuilder()
                        .setTask(Replies.pushed(push.queue(), result))
                        .setDuplicate(result instanceof Result.Duplicate)
                        .setForwardedTo(lead.forwardedTo())
                        .build());
  }

  private Method.Work pushBatch(PushBatchRequest request) {
    meters.pushRequested();
    Command.PushAll all = Requests.pushAll(request);
    return lead ->
        lead.leadership()
            .pushAll(all)
            .map(
                ids ->
                    PushBatchResponse.newBuilder()
                        .addAllTaskIds(ids.stream().map(TaskId::toString).toList())
                        .build());
  }

  private static Method.Work reschedule(RescheduleRequest request) {
    TaskId id = Requests.taskId(request.getReference());
    Instant time = request.hasScheduleTime() ? Requests.time(request.getScheduleTime()) : null;
    if (id == null) {
      throw notFound();
    }
    return lead ->
        lead.inTurn(
                () ->
                    lead.leadership()
                        .reschedule(
                            new Command.Reschedule(request.getReference().getQueue(), id, time)))
            .map(TaskOperations::rescheduled);
  }

  private static MessageLite rescheduled(Result result) {
    if (!(result instanceof Result.Rescheduled rescheduled)) {
      throw notFound();
    } else if (rescheduled.task().state() == TaskState.DEAD) {
      throw new StatusException(GrpcStatus.FAILED_PRECONDITION, "the task is dead; redrive it");
    }
    return Replies.task(rescheduled.task());
  }

  private static Method.Work listTasks(ListTasksRequest request) {
    String queue = Requests.name("queue", request.getQueue());
    Set<TaskState> states = Requests.states(request.getState());
    int size = Requests.pageSize(request.getPageSize(), 100);
    TaskCursor from =
        request.getPageToken().isEmpty()
            ? TaskCursor.START
            : TaskCursor.ofToken(request.getPageToken());
    if (from == null) {
      throw Requests.invalid("page_token must be the next_page_token of an earlier page");
    }
    return lead ->
        lead.read(
                machine ->
                    request.getPeek()
                        ? machine.peek(queue, size)
                        : machine.tasks(queue, states, from, size))
            .map(Replies::tasks);
  }

  private static Consumer<Method.Lead> pull(GrpcCall call, @Nullable TaskBatches batches) {
    String queue = Requests.pulledQueue(call.headers());
    int maxInFlight = Requests.maxInFlight(call.headers());
    return lead -> new PullStream(call, lead.leadership(), queue, batches).start(maxInFlight);
  }

  private static Method.Work get(TaskReference reference) {
    TaskId id = Requests.taskId(reference);
    if (id == null) {
      throw notFound();
    }
    return lead ->
        lead.read(machine -> Optional.ofNullable(machine.task(reference.getQueue(), id)))
            .map(task -> Replies.task(task.orElseThrow(TaskOperations::notFound)));
  }

  private static StatusException notFound() {
    return new StatusException(GrpcStatus.NOT_FOUND, "the queue has no task with that id");
  }

  private static Method.Work delete(TaskReference reference) {
    TaskId id = Requests.taskId(reference);
    return lead -> {
      Promise<Result> removed = Promise.promise();
      if (id == null) {
        removed.complete();
      } else {
        lead.leadership()
            .remove(new Command.Remove(reference.getQueue(), id), Meters.Flow.DELETE, removed);
      }
      return removed
          .future()
          .map(DeleteTaskResponse.newBuilder().setForwardedTo(lead.forwardedTo()).build());
    };
  }
}
