package io.z4.server.upgrade;

import static io.z4.server.testing.Client.ack;
import static io.z4.server.testing.Client.task;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Message;
import com.google.protobuf.Timestamp;
import io.grpc.Status;
import io.z4.protocol.Ack;
import io.z4.protocol.DeleteQueueRequest;
import io.z4.protocol.ListSchedulesRequest;
import io.z4.protocol.ListTasksRequest;
import io.z4.protocol.Nack;
import io.z4.protocol.PauseScheduleRequest;
import io.z4.protocol.PurgeQueueRequest;
import io.z4.protocol.PushBatchRequest;
import io.z4.protocol.PushBatchResponse;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.QueueStats;
import io.z4.protocol.RedriveRequest;
import io.z4.protocol.RescheduleRequest;
import io.z4.protocol.Schedule;
import io.z4.protocol.ScheduleList;
import io.z4.protocol.ScheduleReference;
import io.z4.protocol.Task;
import io.z4.protocol.TaskList;
import io.z4.protocol.rpc.Versions;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import io.z4.server.testing.Load;
import java.util.ArrayList;
import java.util.List;

/** Writes and reads every kind of thing that a cluster of version 1 stores. */
final class SampleData {
  private static final int DAY_SECONDS = 86_400;

  /** In the year 2100. */
  private static final Timestamp DISTANT =
      Timestamp.newBuilder().setSeconds(4_102_444_800L).build();

  private SampleData() {}

  /** Fills queues whose names start with {@code prefix}. Nothing in them changes by itself. */
  static void write(Client client, String prefix) {
    pushEveryKind(client, prefix + "-waiting");
    answerInEveryWay(client, prefix + "-worked");
    sweep(client, prefix + "-swept");
    schedule(client, prefix + "-scheduled");
  }

  private static void pushEveryKind(Client client, String queue) {
    client.configure(
        QueueConfig.newBuilder()
            .setId(queue)
            .setPaused(true)
            .setRatePerSecond(50)
            .setMaxTasks(1000)
            .setMaxInFlight(7)
            .setDedupWindowSeconds(DAY_SECONDS));
    client.pushAll(50, i -> task(queue, "n" + i).setPriority(i % 3).setGroupKey("group" + i % 5));
    client.call(
        "z4.Queue/PushBatch",
        PushBatchRequest.newBuilder()
            .addTasks(task(queue, "large ".repeat(30_000)))
            .addTasks(task(queue, "described").putMetadata("name", "välue"))
            .addTasks(task(queue, "later").setTtsSeconds(DAY_SECONDS))
            .addTasks(task(queue, "mortal").setTtlSeconds(DAY_SECONDS)),
        PushBatchResponse.getDefaultInstance());
    client.push(task(queue, "once").setDedupKey("key"));
    assertRemembersKey(client, queue);
    client.delete(client.push(queue, "deleted"));
    client.call(
        "z4.Queue/Reschedule",
        RescheduleRequest.newBuilder()
            .setReference(Client.reference(client.push(queue, "moved")))
            .setScheduleTime(DISTANT),
        Task.getDefaultInstance());
  }

  private static void assertRemembersKey(Client client, String queue) {
    assertThat(client.push(task(queue, "again").setDedupKey("key")).getDuplicate()).isTrue();
  }

  private static void answerInEveryWay(Client client, String queue) {
    client.configure(QueueConfig.newBuilder().setId(queue).setMaxAttempts(2));
    client.pushAll(3, i -> task(queue, "n" + i));
    CallStream<Ack, Task> consumer = client.consume(queue);
    List<Task> tasks = consumer.next(3);
    Nack.Builder nack = Nack.newBuilder().setError("failed");
    consumer.send(Client.extend(tasks.get(0), 60_000));
    consumer.send(ack(tasks.get(0)));
    consumer.send(Client.nack(tasks.get(1), nack.setDelayMillis(DAY_SECONDS * 1000L)));
    consumer.send(Client.nack(tasks.get(2), nack.setDelayMillis(0)));
    consumer.send(Client.nack(consumer.next(), nack));
    assertThat(consumer.halfClose().getCode()).isEqualTo(Status.Code.OK);
    assertThat(client.stats(queue))
        .extracting(QueueStats::getReady, QueueStats::getScheduled, QueueStats::getDead)
        .containsExactly(0L, 1L, 1L);
  }

  private static void sweep(Client client, String queue) {
    client.configure(QueueConfig.newBuilder().setId(queue).setMaxAttempts(1));
    client.push(queue, "dies");
    CallStream<Ack, Task> consumer = client.consume(queue);
    consumer.send(Client.nack(consumer.next(), Nack.newBuilder()));
    consumer.halfClose();
    assertThat(client.count("Redrive", RedriveRequest.newBuilder().setQueue(queue))).isOne();
    assertThat(client.count("PurgeQueue", PurgeQueueRequest.newBuilder().setQueue(queue))).isOne();
    client.push(queue, "goes with its queue");
    assertThat(client.count("DeleteQueue", DeleteQueueRequest.newBuilder().setQueue(queue)))
        .isOne();
  }

  private static void schedule(Client client, String name) {
    Schedule blank = Schedule.getDefaultInstance();
    client.call(
        "z4.Admin/PutSchedule",
        Schedule.newBuilder().setName(name).setTask(task(name, "fired")).setCron("0 0 29 2 *"),
        blank);
    client.call("z4.Admin/RunSchedule", ScheduleReference.newBuilder().setName(name), blank);
    client.call(
        "z4.Admin/PauseSchedule",
        PauseScheduleRequest.newBuilder().setName(name).setPaused(true),
        blank);
  }

  private static QueueStats asInRelease1(QueueStats stats) {
    QueueStats.Builder old = stats.toBuilder().clearExists().clearDeliverable();
    QueueConfig.getDescriptor().getFields().stream()
        .filter(field -> Versions.ofField(field.getNumber()) > 1)
        .forEach(old.getConfigBuilder()::clearField);
    return old.build();
  }

  /**
   * Returns all that is stored outside the queue of {@link Load}, and checks the keys that no call
   * lists.
   */
  static List<Message> read(Client client) {
    List<Message> found = new ArrayList<>();
    for (String queue :
        client.queueNames().stream().filter(name -> !name.equals(Load.QUEUE)).toList()) {
      found.add(asInRelease1(client.stats(queue)));
      ListTasksRequest.Builder all =
          ListTasksRequest.newBuilder().setQueue(queue).setPageSize(1000);
      found.addAll(
          client.call("z4.Queue/ListTasks", all, TaskList.getDefaultInstance()).getTasksList());
      if (queue.endsWith("-waiting")) {
        assertRemembersKey(client, queue);
      }
    }
    found.add(
        client.call(
            "z4.Admin/ListSchedules",
            ListSchedulesRequest.newBuilder(),
            ScheduleList.getDefaultInstance()));
    return found;
  }
}
