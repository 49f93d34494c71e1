package io.z4.server.sql;

import com.google.protobuf.ByteString;
import com.google.protobuf.Timestamp;
import io.z4.protocol.Ack;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.Task;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.TestPeer;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;

/** Fills a peer with tasks in every state, and with awkward names, times and bodies. */
final class Sample {
  static final Instant NOON = Instant.parse("2122-04-16T12:00:00Z");
  static final String NOTE = "it's \"quoted\" \\ 🚀";

  private Sample() {}

  /** Returns the tasks as gRPC shows them. Some stay leased while the peer's client is open. */
  static List<Task> load(TestPeer peer) {
    Client client = peer.client();
    List<Task> tasks = new ArrayList<>();
    for (int i = 0; i < 16; i++) {
      PushTaskRequest.Builder email =
          Client.task("emails", "email " + i)
              .putMetadata("user", "user" + i % 3 + "@example.com")
              .putMetadata("n", "" + i)
              .setPriority(i % 3 - 1)
              .setGroupKey(i % 5 == 0 ? "group" + i % 2 : "");
      tasks.add(
          client
              .push(
                  i < 12 ? at(email, NOON.plusMillis(i * 25_201_250L).plusNanos(i * 1000L)) : email)
              .getTask());
    }
    for (int i = 0; i < 8; i++) {
      PushTaskRequest.Builder report =
          Client.task("reports", "{\"report\": " + i + ", \"pages\": [1, " + i + "]}")
              .putMetadata("a key", "" + i % 2);
      tasks.add(
          client
              .push(
                  i % 2 == 0
                      ? report
                      : at(
                          report,
                          Instant.parse("2000-01-01T00:00:00Z").plus(Duration.ofDays(400L * i))))
              .getTask());
    }
    for (PushTaskRequest.Builder odd :
        List.of(
            Client.task("zoë 🚀", "zoë 🚀").putMetadata("note", NOTE),
            at(Client.task("Emails", "EMAIL"), NOON),
            Client.task("42", ""),
            Client.task("42", "").setPayload(ByteString.fromHex("00ff80")),
            Client.task("large", "0123456789".repeat(20_000))
                .putMetadata("note", "n".repeat(70_000)),
            at(Client.task("edges", "early"), Instant.parse("1969-07-20T20:17:40.5Z")),
            at(Client.task("edges", "late"), Instant.parse("9999-12-31T23:59:59.999999Z")))) {
      tasks.add(client.push(odd).getTask());
    }
    client.configure(QueueConfig.newBuilder().setId("idle").setAckDeadlineSeconds(7));
    client.configure(QueueConfig.newBuilder().setId("reports").setAckDeadlineSeconds(3600));
    CallStream<Ack, Task> crashing = client.consume("reports", 2);
    crashing.next(2);
    crashing.cancel();
    Eventually.holds(() -> client.stats("reports").getLeased() == 0);
    client.consume("reports", 3).next(3);
    return tasks.stream().map(client::get).toList();
  }

  static PushTaskRequest.Builder at(PushTaskRequest.Builder request, Instant time) {
    return request.setScheduleTime(
        Timestamp.newBuilder().setSeconds(time.getEpochSecond()).setNanos(time.getNano()));
  }
}
