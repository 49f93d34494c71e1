package io.z4.server.http;

import static java.util.stream.Collectors.toMap;

import com.google.protobuf.Empty;
import com.google.protobuf.Message;
import io.vertx.grpc.common.ServiceMethod;
import io.z4.protocol.AdminGrpcClient;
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
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.QueueGrpcClient;
import io.z4.protocol.RedriveRequest;
import io.z4.protocol.RescheduleRequest;
import io.z4.protocol.Schedule;
import io.z4.protocol.ScheduleReference;
import io.z4.protocol.SurveyQueuesRequest;
import io.z4.protocol.UpdateQueueRequest;
import io.z4.server.grpc.InsideCalls;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;

/**
 * A gRPC method that the API serves under the same name.
 *
 * @param answerBytes about the most heap that its answer takes, beyond what it repeats of the
 *     request
 */
record ApiMethod<Q extends Message>(
    ServiceMethod<? extends Message, Q> grpc, Q blank, int answerBytes) {
  /** The largest task, as a message and as JSON. */
  private static final int TASK_BYTES = 10 << 20;

  private static final int PAGE_BYTES = 3 << 20;
  private static final int SCHEDULE_BYTES = 192 << 10;
  private static final int SMALL_BYTES = 64 << 10;

  static Map<String, ApiMethod<?>> byName() {
    return Stream.<ApiMethod<?>>of(
            of(QueueGrpcClient.Push, PushTaskRequest.getDefaultInstance(), SMALL_BYTES),
            of(QueueGrpcClient.PushBatch, PushBatchRequest.getDefaultInstance(), SMALL_BYTES),
            of(QueueGrpcClient.Get, GetTaskRequest.getDefaultInstance(), TASK_BYTES),
            of(QueueGrpcClient.ListTasks, ListTasksRequest.getDefaultInstance(), TASK_BYTES),
            of(QueueGrpcClient.Reschedule, RescheduleRequest.getDefaultInstance(), TASK_BYTES),
            of(QueueGrpcClient.Delete, DeleteTaskRequest.getDefaultInstance(), SMALL_BYTES),
            of(AdminGrpcClient.GetQueue, GetQueueRequest.getDefaultInstance(), SMALL_BYTES),
            of(AdminGrpcClient.GetQueueStats, GetQueueRequest.getDefaultInstance(), SMALL_BYTES),
            of(AdminGrpcClient.UpdateQueue, UpdateQueueRequest.getDefaultInstance(), SMALL_BYTES),
            of(AdminGrpcClient.ListQueues, ListQueuesRequest.getDefaultInstance(), PAGE_BYTES),
            of(AdminGrpcClient.SurveyQueues, SurveyQueuesRequest.getDefaultInstance(), PAGE_BYTES),
            of(AdminGrpcClient.Redrive, RedriveRequest.getDefaultInstance(), SMALL_BYTES),
            of(AdminGrpcClient.PurgeQueue, PurgeQueueRequest.getDefaultInstance(), SMALL_BYTES),
            of(AdminGrpcClient.DeleteQueue, DeleteQueueRequest.getDefaultInstance(), SMALL_BYTES),
            of(AdminGrpcClient.PutSchedule, Schedule.getDefaultInstance(), SMALL_BYTES),
            of(
                AdminGrpcClient.ListSchedules,
                ListSchedulesRequest.getDefaultInstance(),
                PAGE_BYTES),
            of(
                AdminGrpcClient.PauseSchedule,
                PauseScheduleRequest.getDefaultInstance(),
                SCHEDULE_BYTES),
            of(AdminGrpcClient.RunSchedule, ScheduleReference.getDefaultInstance(), SCHEDULE_BYTES),
            of(AdminGrpcClient.DeleteSchedule, ScheduleReference.getDefaultInstance(), SMALL_BYTES),
            of(AdminGrpcClient.SurveyCluster, Empty.getDefaultInstance(), SMALL_BYTES))
        .collect(toMap(method -> method.grpc.methodName(), method -> method));
  }

  private static <Q extends Message> ApiMethod<Q> of(
      ServiceMethod<? extends Message, Q> grpc, Q blank, int answerBytes) {
    return new ApiMethod<>(grpc, blank, answerBytes);
  }

  @SuppressWarnings("unchecked") // The builder of a message builds that message's class.
  CompletableFuture<Message> call(InsideCalls calls, byte[] json) {
    return calls.call(grpc, (Q) RequestJson.read(json, blank.newBuilderForType()));
  }
}
