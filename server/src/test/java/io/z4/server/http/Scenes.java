package io.z4.server.http;

import io.z4.protocol.Ack;
import io.z4.protocol.Nack;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.Schedule;
import io.z4.protocol.Task;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;

/** Queues in the states that the console has to show. */
final class Scenes {
  private Scenes() {}

  static String pageOf(String queue) {
    return "queue?name=" + URLEncoder.encode(queue, StandardCharsets.UTF_8);
  }

  static String pageOf(Task task) {
    return pageOf(task.getQueue()).replace("queue?name", "task?queue") + "&id=" + task.getId();
  }

  /** The queue must have no other ready task. */
  static Task dead(Client client, PushTaskRequest.Builder request, String error) {
    String queue = request.getQueue();
    client.configure(QueueConfig.newBuilder().setId(queue).setMaxAttempts(1));
    long before = client.stats(queue).getDead();
    client.push(request);
    CallStream<Ack, Task> consumer = client.consume(queue);
    Task task = consumer.next();
    consumer.send(Client.nack(task, Nack.newBuilder().setError(error)));
    consumer.halfClose();
    Eventually.holds(() -> client.stats(queue).getDead() > before);
    return task;
  }

  static void schedule(Client client, String name, String queue) {
    client.call(
        "z4.Admin/PutSchedule",
        Schedule.newBuilder()
            .setName(name)
            .setCron("0 6 1 1 *")
            .setTimeZone("Europe/Lisbon")
            .setTask(Client.task(queue, "{}")),
        Schedule.getDefaultInstance());
  }

  /** One queue for each holdup. Returns a dead task. */
  static Task shop(Client client) {
    client.pushAll(1204, i -> Client.task("invoices", "{\"invoice\": " + (7000 + i) + "}"));
    client.configure(QueueConfig.newBuilder().setId("exports").setPaused(true).setMaxTasks(12));
    client.pushAll(12, i -> Client.task("exports", "{}"));
    client.pushAll(40, i -> Client.task("thumbnails", "{}"));
    client.consume("thumbnails", 8).next();
    client.configure(QueueConfig.newBuilder().setId("sms").setRatePerSecond(0.5));
    client.pushAll(200, i -> Client.task("sms", "{}"));
    client.consume("sms").next();
    client.pushAll(30, i -> Client.task("reminders", "{}").setTtsSeconds(3600));
    schedule(client, "yearly-statement", "invoices");
    return dead(
        client,
        Client.task(
                "webhooks",
                "{\"event\":\"order.paid\",\"order\":{\"id\":1042,\"total\":59.90,\"items\":[17,4]}}")
            .putMetadata("trace-id", "4bf92f3577b34da6a3ce929d0e0e4736"),
        "POST https://hooks.example.com/orders: 503 Service Unavailable");
  }
}
