package io.z4.server.simulation;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.Task;
import io.z4.core.simulation.SimCluster;
import io.z4.core.simulation.SimPeer;
import io.z4.core.simulation.SimReplica;
import io.z4.core.simulation.Workload;
import io.z4.server.delivery.TaskSink;
import io.z4.server.error.ServiceException;
import io.z4.server.leader.ConsumerStream;
import io.z4.server.leader.Leadership;
import io.z4.server.metrics.Meters;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

/**
 * Shows each {@link KnownFault} on a single peer with the real limits. These tests assert the wrong
 * outcome that the product has today, and their comments give the right one.
 */
@ExtendWith(QuietLogs.class)
class KnownFaultsTest {
  private static final long PATIENCE_MILLIS = 10_000;

  private static final class Recorder implements TaskSink {
    final List<String> received = new ArrayList<>();
    ServiceException end;

    @Override
    public boolean hasRoom() {
      return true;
    }

    @Override
    public void deliver(Task task) {
      received.add(Ledger.content(task));
    }

    @Override
    public Meters.Flow flow() {
      return Meters.Flow.PULL;
    }
  }

  private final SimCluster cluster =
      new SimCluster(
          1,
          new SimCluster.Rules(64 << 20, 1 << 20, Set.of()),
          host ->
              new SimReplica(
                  host, Tuning.REAL.rules(), 100, (replica, index, batch, outcome) -> {}));
  private final SimPeer peer = cluster.addMachine("a");

  KnownFaultsTest() {
    Consumer<String> fail =
        violation -> {
          throw new AssertionError(violation);
        };
    var stage = new Workload.Stage(cluster, new ArrayList<>(), fail, any -> false);
    World world = new World(stage, Tuning.REAL, Set.of(), null);
    cluster.servers = host -> new SimServer(world, host);
    peer.start();
    var unused = peer.peer().bootstrap();
    runUntil(() -> leadership() != null);
  }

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

  private static Command.Push task(String queue, String content, Instant time, String group) {
    Body body = Body.of(Map.of(), UTF_8.encode(content));
    return new Command.Push(queue, body, time, 0, new PushOptions("", 0, group, 0));
  }

  private Leadership leadership() {
    return ((SimServer) peer.server()).lifecycle.openLeadership();
  }

  /** Opens a stream that takes all it can get, and acks nothing. */
  private Recorder consume(String queue) {
    Recorder consumer = new Recorder();
    var unused =
        new ConsumerStream(
            leadership(), queue, 10_000, consumer, failure -> consumer.end = failure);
    return consumer;
  }

  private void confirm(Command command) {
    runUntil(leadership().submit(command)::succeeded);
  }

  private void pause(long millis) {
    peer.paused = true;
    run(millis);
    peer.paused = false;
  }

  private void run(long millis) {
    cluster.comesTrue(millis, () -> false);
  }

  private void runUntil(BooleanSupplier condition) {
    assertThat(cluster.comesTrue(PATIENCE_MILLIS, condition)).as("the awaited event").isTrue();
  }
}
