package io.z4.server.simulation;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Task;
import io.z4.core.simulation.SimCluster;
import io.z4.core.simulation.SimPeer;
import io.z4.core.simulation.SimReplica;
import io.z4.core.simulation.Workload;
import io.z4.server.delivery.ConsumerTerms;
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
import org.junit.jupiter.api.extension.ExtendWith;

/** One simulated peer with the real limits, and the steps of stories about it. */
@ExtendWith(QuietLogs.class)
abstract class SinglePeerScenario {
  private static final long PATIENCE_MILLIS = 10_000;

  static final class Recorder implements TaskSink {
    final List<String> received = new ArrayList<>();
    final List<Task> tasks = new ArrayList<>();
    ConsumerStream stream;
    ServiceException end;

    @Override
    public boolean hasRoom() {
      return true;
    }

    @Override
    public void deliver(Task task) {
      tasks.add(task);
      received.add(Ledger.content(task));
    }

    @Override
    public Meters.Flow flow() {
      return Meters.Flow.PULL;
    }
  }

  final SimCluster cluster =
      new SimCluster(
          1,
          new SimCluster.Rules(64 << 20, 1 << 20, Set.of()),
          host ->
              new SimReplica(
                  host, Tuning.REAL.rules(), 100, (replica, index, batch, outcome) -> {}));
  final SimPeer peer = cluster.addMachine("a");

  SinglePeerScenario() {
    Consumer<String> fail =
        violation -> {
          throw new AssertionError(violation);
        };
    var stage = new Workload.Stage(cluster, new ArrayList<>(), fail, any -> false);
    World world = new World(stage, Tuning.REAL, null);
    cluster.servers = host -> new SimServer(world, host);
    peer.start();
    var unused = peer.peer().bootstrap();
    runUntil(() -> leadership() != null);
  }

  static Command.Push task(String queue, String content, Instant time, String group) {
    Body body = Body.of(Map.of(), UTF_8.encode(content));
    return new Command.Push(queue, body, time, 0, new PushOptions("", 0, group, 0));
  }

  Leadership leadership() {
    return ((SimServer) peer.server()).lifecycle.openLeadership();
  }

  /** Opens a stream that takes all it can get, and acks nothing. */
  Recorder consume(String queue) {
    Recorder consumer = new Recorder();
    consumer.stream =
        new ConsumerStream(
            leadership(),
            ConsumerTerms.plain(queue, 10_000),
            consumer,
            failure -> consumer.end = failure);
    return consumer;
  }

  void confirm(Command command) {
    runUntil(leadership().submit(command)::succeeded);
  }

  void pause(long millis) {
    peer.paused = true;
    run(millis);
    peer.paused = false;
  }

  void run(long millis) {
    cluster.comesTrue(millis, () -> false);
  }

  void runUntil(BooleanSupplier condition) {
    assertThat(cluster.comesTrue(PATIENCE_MILLIS, condition)).as("the awaited event").isTrue();
  }
}
