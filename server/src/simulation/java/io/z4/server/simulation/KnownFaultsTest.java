package io.z4.server.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Setting;
import io.z4.core.simulation.SimReplica;
import java.time.Instant;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/**
 * Shows each {@link KnownFault} on a single peer with the real limits. These tests assert the wrong
 * outcome that the product has today, and their comments give the right one.
 */
class KnownFaultsTest extends SinglePeerScenario {
  /**
   * The right outcome is that the push is confirmed late, the stream stays open, and all ten tasks
   * stay leased: the peer has led all the time.
   */
  @Test
  void pausedPeerTakesSlowForLostAndKillsTasksOnTheirLastAttempt() {
    Map<Setting, Long> settings =
        Map.of(Setting.MAX_ATTEMPTS, 1L, Setting.ACK_DEADLINE_SECONDS, 3600L);
    confirm(new Command.Configure("held", settings));
    confirm(
        new Command.PushAll(
            Stream.generate(() -> task("held", "work", null, "")).limit(10).toList()));
    Recorder consumer = consume("held");
    runUntil(() -> consumer.received.size() == 10);
    long term = peer.term();
    // The timer of the earlier entries lapses, so the next entry sets its own.
    run(Tuning.REAL.writeTimeoutMillis());

    Future<Result> push = leadership().submit(task("other", "in flight", null, ""));
    cluster.step();
    pause(6000);
    run(5000);

    assertThat(peer.leads()).isTrue();
    assertThat(peer.term()).isEqualTo(term);
    assertThat(push.cause()).hasMessage("no majority confirmed within 5000 ms");
    assertThat(consumer.end).hasMessage("no majority confirmed within 5000 ms");
    assertThat(SimReplica.of(peer).queues().queue("held").dead()).isEqualTo(10);
  }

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
