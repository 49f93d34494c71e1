package io.z4.core.queue.machine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.z4.core.queue.MemoryTables;
import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.TaskId;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.junit.jupiter.api.Test;

/** The limits and the questions, which {@code QueueModelTest} does not reach. */
class QueueMachineTest {
  private static final long NOW = 1_800_000_000_000_000L;

  private final QueueMachine machine = new QueueMachine(new MemoryTables());

  private Outcome apply(long nowMicros, Command... commands) {
    return machine.apply(new Batch(0, nowMicros, List.of(commands)));
  }

  private static Command.Push push(String queue, int payloadBytes, long delayMicros) {
    Body body = Body.of(Map.of(), ByteBuffer.allocate(payloadBytes));
    return new Command.Push(queue, body, null, delayMicros);
  }

  @Test
  void longestDelayEndsInTheYear9999() {
    var pushed = (Result.Pushed) apply(NOW, push("q", 0, Long.MAX_VALUE)).results().get(0);
    assertThat(pushed.task().scheduleTime()).isEqualTo("9999-12-31T23:59:59.999999Z");
  }

  @Test
  void leasesOfOneBatchLoadABoundedAmount() {
    for (int i = 0; i < 4; i++) {
      apply(NOW, push("q", 3 << 20, 0));
    }
    Command lease = new Command.Lease("q", 1, Integer.MAX_VALUE);
    assertThat(apply(NOW, lease, lease, lease).results())
        .extracting(result -> ((Result.Leased) result).tasks().size())
        .containsExactly(1, 1, 0);
  }

  @Test
  void pushLetsABoundedNumberOfDueTasksGoFirst() {
    for (int i = 0; i < 1500; i++) {
      apply(NOW, push("q", 0, 1));
    }
    apply(NOW + 2, push("q", 0, 0), push("q", 0, 0));
    assertThat(machine.queue("q").scheduled()).isEqualTo(500);
  }

  @Test
  void timerThatWasTooEarlyIsRightAfterOneAdvance() {
    var first = (Result.Pushed) apply(NOW, push("q", 0, 10), push("q", 0, 90)).results().get(0);
    apply(NOW, new Command.Remove("q", first.task().id()));
    Outcome advanced = apply(NOW + 11, new Command.Advance("q", 10));
    assertThat(advanced.touched().get(0).wakeMicros()).isEqualTo(NOW + 90);
  }

  @Test
  void queueBeyondTheLimitIsRefusedAndTheOthersGoOn() {
    for (int i = 0; i < QueueMachine.MAX_QUEUES; i++) {
      apply(NOW, new Command.Configure("q" + i, Map.of()));
    }
    assertThat(apply(NOW, push("one more", 0, 0), push("q0", 0, 0)).results())
        .hasExactlyElementsOfTypes(Result.Exhausted.class, Result.Pushed.class);
  }

  @Test
  void queuesAreListedInPagesInByteOrder() {
    apply(NOW, push("é", 0, 0), push("b", 0, 0), push("B", 0, 0), new Command.Lease("c", 1, 1));
    assertThat(machine.queues("", 2)).extracting(QueueStatus::name).containsExactly("B", "b");
    assertThat(machine.queues("b", 2)).extracting(QueueStatus::name).containsExactly("é");
  }

  @Test
  void readyTaskHasWaitedSinceItWasDue() {
    apply(NOW, push("q", 0, 10));
    assertThat(machine.readySinceMicros("q")).isEqualTo(Micros.NEVER);
    apply(NOW + 50, new Command.Advance("q", 1));
    assertThat(machine.readySinceMicros("q")).isEqualTo(NOW + 10);
  }

  @Test
  void stagesThatTheLogSpellsAlikeAreOne() {
    Body body = Body.of(Map.of(), ByteBuffer.allocate(0));
    var member = new PushOptions("", 0, "", 0, "", false, 0, "", "?", List.of(), false);
    var waiter = new PushOptions("", 0, "", 0, "", false, 0, "", "", List.of("?", "\ud800"), false);
    List<Command> pushes =
        List.of(
            new Command.Push("q", body, null, 0, member),
            new Command.Push("q", body, null, 0, waiter));
    machine.useVersion(2);
    machine.apply(Batch.decode(new Batch(0, NOW, pushes).encode(2)));

    assertThat(machine.stage("?").waiting()).isEqualTo(1);
  }

  @Test
  void entryOfANewerReleaseAsksForAnUpgrade() {
    byte[] entry = new Batch(0, NOW, List.of()).encode(1);
    entry[0]++;
    assertThatThrownBy(() -> Batch.decode(entry)).hasMessageContaining("upgrade this peer");
  }

  @Test
  void bodyGivesBackItsMetadataAndPayload() {
    Map<String, String> metadata = Map.of("", "", "ключ", "x".repeat(200));
    ByteBuffer payload = ByteBuffer.wrap(new byte[] {1, 2, 3, 4}, 1, 2);
    Body body = Body.of(metadata, payload);
    assertThat(body.metadata()).isEqualTo(metadata);
    assertThat(body.payload()).isEqualTo(ByteBuffer.wrap(new byte[] {2, 3}));
  }

  @Test
  void idsSortAsTextInPushOrderAndParseBack() {
    TaskId earlier = new TaskId(9, (1L << 48) - 1);
    assertThat(earlier.toString()).isLessThan(new TaskId(16, 0).toString());
    assertThat(TaskId.parse(earlier.toString())).isEqualTo(earlier);
    assertThat(TaskId.parse(earlier.toString().toUpperCase(Locale.ROOT))).isNull();
    assertThat(TaskId.parse("")).isNull();
  }
}
