package io.z4.server.grpc;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.grpc.common.GrpcStatus;
import io.vertx.grpc.server.StatusException;
import io.z4.core.queue.Command;
import io.z4.core.queue.Result;
import io.z4.core.queue.Task;
import io.z4.core.queue.TaskId;
import io.z4.protocol.DeleteTaskRequest;
import io.z4.protocol.DeleteTaskResponse;
import io.z4.protocol.GetTaskRequest;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.PushTaskResponse;
import io.z4.protocol.TaskReference;
import io.z4.server.metrics.Meters;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;

/** The methods of the service {@code z4.Queue}. */
final class QueueMethods {
  private final Meters meters;

  QueueMethods(Meters meters) {
    this.meters = meters;
  }

  Map<String, Method> byName() {
    return Map.of(
        "Push", Method.unary(PushTaskRequest.parser(), this::push),
        "PushStream",
            new Method.Streaming(call -> lead -> new PushStream(call, lead, meters).start()),
        "Pull", new Method.Streaming(QueueMethods::pull),
        "Get", Method.unary(GetTaskRequest.parser(), request -> get(request.getReference())),
        "Delete",
            Method.unary(DeleteTaskRequest.parser(), request -> delete(request.getReference())));
  }

  private Method.Work push(PushTaskRequest request) {
    meters.pushRequested();
    Command.Push push = Requests.push(request);
    return lead ->
        Future.<Task>future(stored -> lead.leadership().push(push, Meters.Flow.PUSH, stored))
            .map(
                task ->
                    PushTaskResponse.newBuilder()
                        .setTask(Replies.task(task))
                        .setForwardedTo(lead.forwardedTo())
                        .build());
  }

  private static Consumer<Method.Lead> pull(Call call) {
    String queue = Requests.pulledQueue(call.headers());
    int maxInFlight = Requests.maxInFlight(call.headers());
    return lead -> new Pull(call, lead.leadership(), queue).start(maxInFlight);
  }

  private static Method.Work get(TaskReference reference) {
    TaskId id = Requests.taskId(reference);
    if (id == null) {
      throw notFound();
    }
    return lead ->
        lead.leadership()
            .read(machine -> Optional.ofNullable(machine.task(reference.getQueue(), id)))
            .map(task -> Replies.task(task.orElseThrow(QueueMethods::notFound)));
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
