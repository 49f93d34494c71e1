package io.z4.protocol.client;

import com.google.protobuf.ByteString;
import com.google.protobuf.Timestamp;
import io.vertx.core.Future;
import io.vertx.grpc.common.ServiceMethod;
import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.CancelRequest;
import io.z4.protocol.CompleteRequest;
import io.z4.protocol.CompleteResponse;
import io.z4.protocol.Count;
import io.z4.protocol.DeleteQueueRequest;
import io.z4.protocol.DeleteTaskRequest;
import io.z4.protocol.DeleteTaskResponse;
import io.z4.protocol.FailRequest;
import io.z4.protocol.GetQueueRequest;
import io.z4.protocol.GetTaskRequest;
import io.z4.protocol.HeartbeatRequest;
import io.z4.protocol.HeartbeatResponse;
import io.z4.protocol.ListQueuesRequest;
import io.z4.protocol.ListSchedulesRequest;
import io.z4.protocol.ListTasksRequest;
import io.z4.protocol.ListTenantsRequest;
import io.z4.protocol.MoveTasksRequest;
import io.z4.protocol.PauseScheduleRequest;
import io.z4.protocol.PurgeQueueRequest;
import io.z4.protocol.PushBatchRequest;
import io.z4.protocol.PushBatchResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.PushTaskResponse;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.QueueGrpcClient;
import io.z4.protocol.QueueList;
import io.z4.protocol.QueueStats;
import io.z4.protocol.ReceiveRequest;
import io.z4.protocol.ReceiveResponse;
import io.z4.protocol.RedriveRequest;
import io.z4.protocol.ReleaseRequest;
import io.z4.protocol.RescheduleRequest;
import io.z4.protocol.Schedule;
import io.z4.protocol.ScheduleList;
import io.z4.protocol.ScheduleReference;
import io.z4.protocol.Stage;
import io.z4.protocol.StageReference;
import io.z4.protocol.Task;
import io.z4.protocol.TaskFilter;
import io.z4.protocol.TaskList;
import io.z4.protocol.TaskReference;
import io.z4.protocol.TaskState;
import io.z4.protocol.Tenant;
import io.z4.protocol.TenantList;
import io.z4.protocol.UpdateQueueRequest;
import io.z4.protocol.UpdateTenantRequest;
import io.z4.protocol.WaitRequest;
import io.z4.protocol.Z4Exception;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;

/**
 * The calls of {@link Z4Client}, which describes them, with futures. A future fails with {@link
 * Z4Exception}. What is attached to it runs on a thread that may block; but the futures of one
 * batch of pushes complete in turn, so a callback must not wait for a later push.
 */
public final class AsyncClient {
  /** The timeout of calls that work through all of a queue's tasks. */
  private static final Duration BACKLOG_TIMEOUT = Duration.ofHours(12);

  private final ClusterConnection cluster;
  private final PushBatcher batcher;

  AsyncClient(ClusterConnection cluster, PushBatcher batcher) {
    this.cluster = cluster;
    this.batcher = batcher;
  }

  /** Blocks while 32 MiB of pushes are unconfirmed. */
  public CompletableFuture<String> push(PushTaskRequest task) {
    return batcher.push(task, false);
  }

  public CompletableFuture<String> push(String queue, byte[] payload) {
    return push(task(queue, payload));
  }

  static PushTaskRequest task(String queue, byte[] payload) {
    return PushTaskRequest.newBuilder()
        .setQueue(queue)
        .setPayload(ByteString.copyFrom(payload))
        .build();
  }

  public CompletableFuture<List<String>> pushAll(List<PushTaskRequest> tasks) {
    return offerAll(tasks).thenApply(PushBatchResponse::getTaskIdsList);
  }

  public CompletableFuture<PushTaskResponse> offer(PushTaskRequest task) {
    return call(QueueGrpcClient.Push, task, !task.getDedupKey().isEmpty());
  }

  public CompletableFuture<PushBatchResponse> offerAll(List<PushTaskRequest> tasks) {
    boolean repeatable = tasks.stream().noneMatch(task -> task.getDedupKey().isEmpty());
    return call(
        QueueGrpcClient.PushBatch,
        PushBatchRequest.newBuilder().addAllTasks(tasks).build(),
        repeatable);
  }

  public CompletableFuture<List<Task>> receive(String queue, int maxTasks, Duration wait) {
    return receive(receiving(queue, maxTasks, wait));
  }

  /** Cancelling the future ends the call. */
  public CompletableFuture<List<Task>> receive(ReceiveRequest request) {
    CompletableFuture<ReceiveResponse> answer =
        new LongPoll<>(
                cluster,
                QueueGrpcClient.Receive,
                Duration.ofMillis(request.getWaitMillis()),
                millis -> request.toBuilder().setWaitMillis(millis).build(),
                received -> received.getTasksCount() > 0)
            .start();
    CompletableFuture<List<Task>> tasks = answer.thenApply(ReceiveResponse::getTasksList);
    var unused = tasks.whenComplete((value, failure) -> answer.cancel(false));
    return tasks;
  }

  static ReceiveRequest receiving(String queue, int maxTasks, Duration wait) {
    return ReceiveRequest.newBuilder()
        .addQueues(queue)
        .setMaxTasks(maxTasks)
        .setWaitMillis(TimeUnit.MILLISECONDS.convert(wait))
        .build();
  }

  public CompletableFuture<Void> complete(Task task) {
    return complete(task, new byte[0], List.of()).thenAccept(ids -> {});
  }

  // An answer counts once under its lease, so each of these is harmless to repeat.
  public CompletableFuture<List<String>> complete(
      Task task, byte[] result, List<PushTaskRequest> pushes) {
    CompleteRequest request =
        CompleteRequest.newBuilder()
            .setReference(TaskReferences.to(task))
            .setLease(task.getLease())
            .setResult(ByteString.copyFrom(result))
            .addAllPush(pushes)
            .build();
    return call(QueueGrpcClient.Complete, request, true)
        .thenApply(CompleteResponse::getTaskIdsList);
  }

  public CompletableFuture<Void> fail(Task task, String error) {
    return fail(task, error, FailRequest.newBuilder());
  }

  public CompletableFuture<Void> fail(Task task, String error, Duration delay) {
    return fail(task, error, FailRequest.newBuilder().setDelayMillis(delay.toMillis()));
  }

  private CompletableFuture<Void> fail(Task task, String error, FailRequest.Builder request) {
    request.setReference(TaskReferences.to(task)).setLease(task.getLease());
    return call(QueueGrpcClient.Fail, request.setError(TaskOutcome.shortened(error)).build(), true)
        .thenAccept(done -> {});
  }

  public CompletableFuture<Void> failPermanently(Task task, String error) {
    return fail(task, error, FailRequest.newBuilder().setPermanent(true));
  }

  public CompletableFuture<Void> release(Task task, Duration delay) {
    ReleaseRequest request =
        ReleaseRequest.newBuilder()
            .setReference(TaskReferences.to(task))
            .setLease(task.getLease())
            .setDelayMillis(delay.toMillis())
            .build();
    return call(QueueGrpcClient.Release, request, true).thenAccept(done -> {});
  }

  public CompletableFuture<Boolean> heartbeat(Task task, Duration lease, String progress) {
    HeartbeatRequest request =
        HeartbeatRequest.newBuilder()
            .setReference(TaskReferences.to(task))
            .setLease(task.getLease())
            .setMillis(lease.toMillis())
            .setProgress(progress)
            .build();
    return call(QueueGrpcClient.Heartbeat, request, true)
        .thenApply(HeartbeatResponse::getCancelRequested);
  }

  public CompletableFuture<Task> get(String queue, String id) {
    return get(TaskReferences.byId(queue, id));
  }

  public CompletableFuture<Task> get(TaskReference task) {
    return call(QueueGrpcClient.Get, GetTaskRequest.newBuilder().setReference(task).build(), true);
  }

  /** Cancelling the future ends the call. */
  public CompletableFuture<Task> waitFor(TaskReference task, Duration timeout) {
    return new LongPoll<>(
            cluster,
            QueueGrpcClient.Wait,
            timeout,
            millis -> WaitRequest.newBuilder().setReference(task).setWaitMillis(millis).build(),
            found -> found.hasFinishedAt() || found.getState() == TaskState.TASK_STATE_DEAD)
        .start();
  }

  public CompletableFuture<Task> cancel(TaskReference task) {
    // By the time of a second try, a key may name a newer task.
    return call(
        QueueGrpcClient.Cancel,
        CancelRequest.newBuilder().setReference(task).build(),
        task.getKey().isEmpty());
  }

  public CompletableFuture<Void> delete(String queue, String id) {
    return call(QueueGrpcClient.Delete, deleting(TaskReferences.byId(queue, id)), true)
        .thenAccept(done -> {});
  }

  /** It is not repeated after an unknown outcome, as a second try would find no task. */
  public CompletableFuture<Boolean> delete(TaskReference task) {
    Supplier<Future<DeleteTaskResponse>> delete =
        () -> cluster.call(QueueGrpcClient.Delete, deleting(task), false, cluster.timeout);
    // A leader of release 1 does not tell whether it has deleted anything.
    return cluster.submit(
        () ->
            cluster
                .currentVersion()
                .compose(
                    version ->
                        version >= 2
                            ? delete.get().map(DeleteTaskResponse::getDeleted)
                            : exists(task).compose(found -> delete.get().map(found))));
  }

  private Future<Boolean> exists(TaskReference task) {
    GetTaskRequest request = GetTaskRequest.newBuilder().setReference(task).build();
    return cluster
        .call(QueueGrpcClient.Get, request, true, cluster.timeout)
        .map(true)
        .recover(
            failure ->
                Z4Exception.of(failure).code() == Z4Exception.Code.NOT_FOUND
                    ? Future.succeededFuture(false)
                    : Future.failedFuture(Z4Exception.of(failure).asRejection()));
  }

  public CompletableFuture<Task> reschedule(String queue, String id, Instant time) {
    return reschedule(TaskReferences.byId(queue, id), time);
  }

  public CompletableFuture<Task> reschedule(TaskReference task, Instant time) {
    Timestamp.Builder timestamp =
        Timestamp.newBuilder().setSeconds(time.getEpochSecond()).setNanos(time.getNano());
    return call(
        QueueGrpcClient.Reschedule,
        RescheduleRequest.newBuilder().setReference(task).setScheduleTime(timestamp).build(),
        false);
  }

  public CompletableFuture<TaskList> listTasks(ListTasksRequest request) {
    return call(QueueGrpcClient.ListTasks, request, true);
  }

  public CompletableFuture<QueueConfig> getQueue(String queue) {
    return call(
        AdminGrpcClient.GetQueue, GetQueueRequest.newBuilder().setQueue(queue).build(), true);
  }

  public CompletableFuture<QueueConfig> updateQueue(QueueConfig changes) {
    return call(
        AdminGrpcClient.UpdateQueue,
        UpdateQueueRequest.newBuilder().setQueue(changes).build(),
        true);
  }

  public CompletableFuture<QueueConfig> resetQueue(String queue, String... settings) {
    return call(
        AdminGrpcClient.UpdateQueue,
        UpdateQueueRequest.newBuilder()
            .setQueue(QueueConfig.newBuilder().setId(queue))
            .addAllReset(List.of(settings))
            .build(),
        true);
  }

  public CompletableFuture<QueueStats> getQueueStats(String queue) {
    return call(
        AdminGrpcClient.GetQueueStats, GetQueueRequest.newBuilder().setQueue(queue).build(), true);
  }

  public CompletableFuture<QueueList> listQueues(String pageToken) {
    return call(
        AdminGrpcClient.ListQueues,
        ListQueuesRequest.newBuilder().setPageToken(pageToken).build(),
        true);
  }

  public CompletableFuture<Long> redrive(String queue) {
    return redrive(queue, "");
  }

  public CompletableFuture<Long> redrive(String queue, String id) {
    return redrive(RedriveRequest.newBuilder().setQueue(queue).setTaskId(id).build());
  }

  public CompletableFuture<Long> redrive(RedriveRequest request) {
    return callOnBacklog(AdminGrpcClient.Redrive, request);
  }

  public CompletableFuture<Long> purgeQueue(String queue, TaskState state) {
    return callOnBacklog(
        AdminGrpcClient.PurgeQueue,
        PurgeQueueRequest.newBuilder().setQueue(queue).setState(state).build());
  }

  public CompletableFuture<Long> purgeQueue(String queue, TaskState state, TaskFilter filter) {
    return callOnBacklog(
        AdminGrpcClient.PurgeQueue,
        PurgeQueueRequest.newBuilder().setQueue(queue).setState(state).setFilter(filter).build());
  }

  public CompletableFuture<Long> moveTasks(MoveTasksRequest request) {
    return callOnBacklog(AdminGrpcClient.MoveTasks, request);
  }

  public CompletableFuture<Long> deleteQueue(String queue) {
    return callOnBacklog(
        AdminGrpcClient.DeleteQueue, DeleteQueueRequest.newBuilder().setQueue(queue).build());
  }

  public CompletableFuture<Tenant> updateTenant(UpdateTenantRequest changes) {
    return call(AdminGrpcClient.UpdateTenant, changes, true);
  }

  public CompletableFuture<TenantList> listTenants(String queue, String pageToken) {
    return call(
        AdminGrpcClient.ListTenants,
        ListTenantsRequest.newBuilder().setQueue(queue).setPageToken(pageToken).build(),
        true);
  }

  public CompletableFuture<Stage> getStage(String stage) {
    return call(AdminGrpcClient.GetStage, stageNamed(stage), true);
  }

  public CompletableFuture<Long> cancelStage(String stage) {
    return callOnBacklog(AdminGrpcClient.CancelStage, stageNamed(stage));
  }

  public CompletableFuture<Schedule> putSchedule(Schedule schedule) {
    return call(AdminGrpcClient.PutSchedule, schedule, true);
  }

  public CompletableFuture<ScheduleList> listSchedules(String pageToken) {
    return call(
        AdminGrpcClient.ListSchedules,
        ListSchedulesRequest.newBuilder().setPageToken(pageToken).build(),
        true);
  }

  public CompletableFuture<Schedule> pauseSchedule(String name, boolean paused) {
    return call(
        AdminGrpcClient.PauseSchedule,
        PauseScheduleRequest.newBuilder().setName(name).setPaused(paused).build(),
        true);
  }

  public CompletableFuture<Schedule> runSchedule(String name) {
    return runSchedule(name, "");
  }

  public CompletableFuture<Schedule> runSchedule(String name, String dedupKey) {
    var request = scheduleNamed(name).toBuilder().setDedupKey(dedupKey).build();
    return call(AdminGrpcClient.RunSchedule, request, !dedupKey.isEmpty());
  }

  public CompletableFuture<Void> deleteSchedule(String name) {
    return call(AdminGrpcClient.DeleteSchedule, scheduleNamed(name), true).thenAccept(done -> {});
  }

  private <Q, R> CompletableFuture<R> call(
      ServiceMethod<R, Q> method, Q request, boolean repeatable) {
    return cluster.submit(() -> cluster.call(method, request, repeatable, cluster.timeout));
  }

  private <Q> CompletableFuture<Long> callOnBacklog(ServiceMethod<Count, Q> method, Q request) {
    return cluster.submit(
        () -> cluster.call(method, request, false, BACKLOG_TIMEOUT).map(Count::getCount));
  }

  private static DeleteTaskRequest deleting(TaskReference task) {
    return DeleteTaskRequest.newBuilder().setReference(task).build();
  }

  private static StageReference stageNamed(String stage) {
    return StageReference.newBuilder().setStage(stage).build();
  }

  private static ScheduleReference scheduleNamed(String name) {
    return ScheduleReference.newBuilder().setName(name).build();
  }
}
