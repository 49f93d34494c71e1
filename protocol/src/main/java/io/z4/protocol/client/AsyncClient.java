package io.z4.protocol.client;

import com.google.protobuf.ByteString;
import com.google.protobuf.Timestamp;
import io.vertx.grpc.common.ServiceMethod;
import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.Count;
import io.z4.protocol.DeleteQueueRequest;
import io.z4.protocol.DeleteTaskRequest;
import io.z4.protocol.GetQueueRequest;
import io.z4.protocol.GetTaskRequest;
import io.z4.protocol.ListQueuesRequest;
import io.z4.protocol.ListSchedulesRequest;
import io.z4.protocol.ListTasksRequest;
import io.z4.protocol.PauseScheduleRequest;
import io.z4.protocol.PurgeQueueRequest;
import io.z4.protocol.PushBatchRequest;
import io.z4.protocol.PushBatchResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.QueueGrpcClient;
import io.z4.protocol.QueueList;
import io.z4.protocol.RedriveRequest;
import io.z4.protocol.RescheduleRequest;
import io.z4.protocol.Schedule;
import io.z4.protocol.ScheduleList;
import io.z4.protocol.ScheduleReference;
import io.z4.protocol.Task;
import io.z4.protocol.TaskList;
import io.z4.protocol.TaskReference;
import io.z4.protocol.TaskState;
import io.z4.protocol.UpdateQueueRequest;
import io.z4.protocol.Z4Exception;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.CompletableFuture;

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
    boolean repeatable = tasks.stream().noneMatch(task -> task.getDedupKey().isEmpty());
    return call(
            QueueGrpcClient.PushBatch,
            PushBatchRequest.newBuilder().addAllTasks(tasks).build(),
            repeatable)
        .thenApply(PushBatchResponse::getTaskIdsList);
  }

  public CompletableFuture<Task> get(String queue, String id) {
    return call(
        QueueGrpcClient.Get,
        GetTaskRequest.newBuilder().setReference(reference(queue, id)).build(),
        true);
  }

  public CompletableFuture<Void> delete(String queue, String id) {
    return call(
            QueueGrpcClient.Delete,
            DeleteTaskRequest.newBuilder().setReference(reference(queue, id)).build(),
            true)
        .thenAccept(done -> {});
  }

  public CompletableFuture<Task> reschedule(String queue, String id, Instant time) {
    Timestamp.Builder timestamp =
        Timestamp.newBuilder().setSeconds(time.getEpochSecond()).setNanos(time.getNano());
    return call(
        QueueGrpcClient.Reschedule,
        RescheduleRequest.newBuilder()
            .setReference(reference(queue, id))
            .setScheduleTime(timestamp)
            .build(),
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
    return callOnBacklog(
        AdminGrpcClient.Redrive, RedriveRequest.newBuilder().setQueue(queue).setTaskId(id).build());
  }

  public CompletableFuture<Long> purgeQueue(String queue, TaskState state) {
    return callOnBacklog(
        AdminGrpcClient.PurgeQueue,
        PurgeQueueRequest.newBuilder().setQueue(queue).setState(state).build());
  }

  public CompletableFuture<Long> deleteQueue(String queue) {
    return callOnBacklog(
        AdminGrpcClient.DeleteQueue, DeleteQueueRequest.newBuilder().setQueue(queue).build());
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
    return call(AdminGrpcClient.RunSchedule, scheduleNamed(name), false);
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

  private static TaskReference reference(String queue, String id) {
    return TaskReference.newBuilder().setQueue(queue).setTaskId(id).build();
  }

  private static ScheduleReference scheduleNamed(String name) {
    return ScheduleReference.newBuilder().setName(name).build();
  }
}
