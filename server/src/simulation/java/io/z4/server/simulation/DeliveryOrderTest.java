package io.z4.server.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.TaskId;
import io.z4.server.delivery.Producer;
import io.z4.server.metrics.Meters;
import java.time.Instant;
import java.util.Collections;
import java.util.Map;
import org.junit.jupiter.api.Test;

class DeliveryOrderTest extends SinglePeerScenario {
  @Test
  void taskThatFoundNoConsumerIsNotOvertakenWhileItsReleaseWaitsForAnEntry() {
    confirm(new Command.Configure("q", Map.of()));
    Recorder leaving = consume("q");
    leadership()
        .push(
            new Producer(),
            task("q", "first", null, ""),
            Meters.Flow.PUSH,
            (result, failure) -> {});
    cluster.step();

    // The lease of "first" is in flight, and its release will wait behind these deletes.
    leaving.stream.halfClose();
    leadership().submit(task("q", "later", null, ""));
    for (int i = 0; i < 10 * Tuning.REAL.delivery().entryCommands(); i++) {
      leadership().submit(new Command.Remove("other", new TaskId(i, 0)));
    }
    cluster.step();
    Recorder arriving = consume("q");
    runUntil(() -> !arriving.received.isEmpty());

    assertThat(leaving.received).isEmpty();
    assertThat(arriving.received.get(0)).isEqualTo("first");
  }

  @Test
  void pushStaysBehindADueTaskOfItsGroupHoweverManyAreOverdue() {
    int others = 5000;
    long dueMicros = peer.nowMicros() + 1_000_000;
    Instant due = Micros.toInstant(dueMicros);
    confirm(new Command.PushAll(Collections.nCopies(others, task("q", "other", due, ""))));
    confirm(task("q", "first", due, "g"));
    runUntil(() -> peer.nowMicros() > dueMicros);
    confirm(task("q", "second", null, "g"));

    Recorder consumer = consume("q");
    runUntil(() -> consumer.received.size() > others);

    assertThat(consumer.received).hasSize(others + 1).endsWith("first");
  }
}
