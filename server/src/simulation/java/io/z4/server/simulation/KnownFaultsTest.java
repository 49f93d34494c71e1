package io.z4.server.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.model.Micros;
import java.time.Instant;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/**
 * Shows each {@link KnownFault}. These tests assert the wrong outcome that the product has today,
 * and their comments give the right one.
 */
class KnownFaultsTest extends SinglePeerScenario {
  /** The right outcome is "first", as it was due before "second" was pushed. */
  @Test
  void pushOvertakesADueTaskOfItsGroupBehindManyOverdueTasks() {
    assertThat(firstOfGroupBehind(5000)).isEqualTo("second");
  }

  @Test
  void pushStaysBehindADueTaskOfItsGroupWhileOneStepPromotesAll() {
    assertThat(firstOfGroupBehind(Tuning.REAL.rules().maxAdvancedByPushes() - 1))
        .isEqualTo("first");
  }

  /** Schedules others and "first" for one time, and pushes "second" to its group 10 ms later. */
  private String firstOfGroupBehind(int others) {
    long dueMicros = peer.nowMicros() + 1_000_000;
    Instant due = Micros.toInstant(dueMicros);
    confirm(
        new Command.PushAll(
            Stream.generate(() -> task("q", "other", due, "")).limit(others).toList()));
    confirm(task("q", "first", due, "g"));
    runUntil(() -> peer.nowMicros() >= dueMicros + 10_000);
    confirm(task("q", "second", null, "g"));
    run(100);

    Recorder consumer = consume("q");
    runUntil(() -> consumer.received.size() > others);
    return consumer.received.stream().filter(task -> !task.equals("other")).findFirst().get();
  }
}
