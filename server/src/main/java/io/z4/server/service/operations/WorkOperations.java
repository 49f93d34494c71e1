package io.z4.server.service.operations;

import static io.z4.server.service.Operation.declare;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.LeaseTerms;
import io.z4.core.queue.model.TaskId;
import io.z4.protocol.CompleteRequest;
import io.z4.protocol.CompleteResponse;
import io.z4.protocol.FailRequest;
import io.z4.protocol.FailResponse;
import io.z4.protocol.HeartbeatRequest;
import io.z4.protocol.HeartbeatResponse;
import io.z4.protocol.PushBatchResponse;
import io.z4.protocol.ReceiveRequest;
import io.z4.protocol.ReceiveResponse;
import io.z4.protocol.ReleaseRequest;
import io.z4.protocol.ReleaseResponse;
import io.z4.protocol.Task;
import io.z4.protocol.TaskReference;
import io.z4.protocol.WaitRequest;
import io.z4.server.delivery.ConsumerTerms;
import io.z4.server.leader.Leadership;
import io.z4.server.leader.ReceiveCall;
import io.z4.server.leader.WaitCall;
import io.z4.server.metrics.Meters;
import io.z4.server.service.LeaderCall;
import io.z4.server.service.LocalPeer;
import io.z4.server.service.Operation;
import io.z4.server.service.Right;
import java.util.List;

/** The operations for working on tasks without a stream, and for waiting for one. */
final class WorkOperations {
  private static final int MAX_TASKS = 1000;
  private static final int MAX_WAIT_MILLIS = 60_000;

  static final List<Operation<?, ?>> ALL =
      List.of(
          declare(
                  "z4.Queue/Receive",
                  ReceiveRequest.class,
                  ReceiveResponse.class,
                  Right.PULL,
                  "queues")
              .since(2)
              .waiting()
              .answersUpTo(Operation.TASK_BYTES)
              .onLeader(WorkOperations::receive),
          declare(
                  "z4.Queue/Complete",
                  CompleteRequest.class,
                  CompleteResponse.class,
                  Right.PULL,
                  "reference.queue",
                  "push.queue")
              .since(2)
              .onLeader(WorkOperations::complete),
          declare(
                  "z4.Queue/Fail",
                  FailRequest.class,
                  FailResponse.class,
                  Right.PULL,
                  "reference.queue")
              .since(2)
              .onLeader(WorkOperations::fail),
          declare(
                  "z4.Queue/Release",
                  ReleaseRequest.class,
                  ReleaseResponse.class,
                  Right.PULL,
                  "reference.queue")
              .since(2)
              .onLeader(WorkOperations::release),
          declare(
                  "z4.Queue/Heartbeat",
                  HeartbeatRequest.class,
                  HeartbeatResponse.class,
                  Right.PULL,
                  "reference.queue")
              .since(2)
              .repeatable()
              .onLeader(WorkOperations::heartbeat),
          declare("z4.Queue/Wait", WaitRequest.class, Task.class, Right.READ, "reference.queue")
              .since(2)
              .waiting()
              .answersUpTo(Operation.TASK_BYTES)
              .onLeader(WorkOperations::await));

  private WorkOperations() {}

  private static Operation.Rule<ReceiveResponse> receive(ReceiveRequest request) {
    long waitMillis = WorkRequests.upTo("wait_millis", request.getWaitMillis(), MAX_WAIT_MILLIS);
    ConsumerTerms terms =
        new ConsumerTerms(
            WorkRequests.queues("queues", request.getQueuesList()),
            request.getInOrder(),
            (int) Math.max(1, WorkRequests.upTo("max_tasks", request.getMaxTasks(), MAX_TASKS)),
            new LeaseTerms(
                micros("lease_millis", request.getLeaseMillis()),
                LeaseTerms.NO_STREAM,
                Requests.key("worker", request.getWorker())));
    return call -> {
      ReceiveCall receive =
          new ReceiveCall(
              call.leadership(), terms, waitMillis, call.caller().isGone(), call::hasRoom);
      abandonWhenGone(call, receive);
      return receive
          .answer()
          .map(
              tasks ->
                  ReceiveResponse.newBuilder()
                      .addAllTasks(tasks.stream().map(Replies::task).toList())
                      .build());
    };
  }

  private static Operation.Rule<Task> await(WaitRequest request) {
    TaskReference reference = request.getReference();
    TaskId id = Requests.taskId(reference);
    long waitMillis = WorkRequests.upTo("wait_millis", request.getWaitMillis(), MAX_WAIT_MILLIS);
    return call -> {
      WaitCall wait =
          new WaitCall(
              call.leadership(),
              reference.getQueue(),
              id,
              reference.getKey(),
              waitMillis,
              call::inTurn);
      abandonWhenGone(call, wait);
      return wait.answer().map(Replies::task);
    };
  }

  private static void abandonWhenGone(LeaderCall call, Leadership.OpenCall waiting) {
    call.caller().port().whenGone(() -> waiting.abandon("the client has gone"));
  }

  private static Operation.Rule<CompleteResponse> complete(
      CompleteRequest request, LocalPeer peer) {
    if (request.getPushCount() > 0) {
      peer.parts().meters().pushRequested();
    }
    Command command =
        WorkRequests.complete(
            request.getReference(), request.getLease(), request.getResult(), request.getPushList());
    return call ->
        end(call, command, Meters.Flow.COMPLETE)
            .map(
                result -> {
                  PushBatchResponse pushed =
                      Replies.pushedAll(((Result.PushedAll) result).results());
                  return CompleteResponse.newBuilder()
                      .addAllTaskIds(pushed.getTaskIdsList())
                      .addAllDuplicates(pushed.getDuplicatesList())
                      .build();
                });
  }

  private static Operation.Rule<FailResponse> fail(FailRequest request) {
    long delay = request.hasDelayMillis() ? micros("delay_millis", request.getDelayMillis()) : -1;
    Command command =
        Requests.onTask(
            request.getReference(),
            id ->
                new Command.Fail(
                    request.getReference().getQueue(),
                    id,
                    request.getLease(),
                    delay,
                    WorkRequests.jitter(),
                    WorkRequests.cut(request.getErrorBytes()),
                    request.getPermanent()));
    return call -> end(call, command, Meters.Flow.FAIL).map(FailResponse.getDefaultInstance());
  }

  private static Operation.Rule<ReleaseResponse> release(ReleaseRequest request) {
    long delay = micros("delay_millis", request.getDelayMillis());
    Command command =
        Requests.onTask(
            request.getReference(),
            id ->
                new Command.GiveBack(
                    request.getReference().getQueue(), id, request.getLease(), delay));
    return call ->
        end(call, command, Meters.Flow.RELEASE).map(ReleaseResponse.getDefaultInstance());
  }

  private static Operation.Rule<HeartbeatResponse> heartbeat(HeartbeatRequest request) {
    String queue = request.getReference().getQueue();
    long micros = request.getMillis() == 0 ? -1 : micros("millis", request.getMillis());
    Requests.atMost("progress", request.getProgressBytes().size(), WorkRequests.MAX_TEXT_BYTES);
    Command command =
        Requests.onTask(
            request.getReference(),
            id ->
                new Command.Heartbeat(
                    queue, id, request.getLease(), micros, -1, request.getProgress()));
    return call ->
        call.leadership()
            .submit(command, queue, Meters.Flow.HEARTBEAT)
            .map(
                result ->
                    HeartbeatResponse.newBuilder()
                        .setCancelRequested(((Result.Extended) result).cancelRequested())
                        .build());
  }

  private static Future<Result> end(LeaderCall call, Command command, Meters.Flow flow) {
    Promise<Result> ended = Promise.promise();
    call.leadership().answers().end(command, flow, null, ended);
    return ended.future();
  }

  private static long micros(String field, long millis) {
    return Requests.clampedMicros(Requests.notNegative(field, millis));
  }
}
