package io.z4.core.queue.machine;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.queue.MemoryTables;
import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskPage;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.read.TableAudit;
import io.z4.core.queue.schema.Table;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** Work that takes several steps, and the arithmetic that {@code QueueModel} takes on trust. */
class CommandApplierTest {
  private static final long NOW = 1_800_000_000_000_000L;
  private static final Set<TaskState> ALL = EnumSet.allOf(TaskState.class);

  private final MemoryTables tables = new MemoryTables();
  private final QueueMachine machine = new QueueMachine(tables);

  private Outcome apply(long nowMicros, Command command) {
    return machine.apply(new Batch(0, nowMicros, List.of(command)));
  }

  private Result apply(Command command) {
    return apply(NOW, command).results().get(0);
  }

  private void push(int count, IntFunction<PushOptions> options) {
    Body body = Body.of(Map.of(), ByteBuffer.allocate(0));
    apply(
        new Command.PushAll(
            IntStream.range(0, count)
                .mapToObj(i -> new Command.Push("q", body, null, 0, options.apply(i)))
                .toList()));
  }

  private long sweep(boolean redrives, Runnable betweenSteps) {
    long total = 0;
    var step = new Result.Swept(0, -1, TaskCursor.START);
    while (step.next() != null) {
      step = (Result.Swept) apply(new Command.Sweep("q", redrives, ALL, step.bound(), step.next()));
      assertThat(step.tasks()).isLessThanOrEqualTo(256);
      total += step.tasks();
      betweenSteps.run();
    }
    return total;
  }

  private void failAllReady() {
    for (Task task : ((Result.Leased) apply(new Command.Lease("q", 1000, 1 << 20))).tasks()) {
      apply(new Command.Nack("q", task.id(), task.lease(), 0, 0, "no"));
    }
  }

  @Test
  void purgeLeavesWhatIsPushedWhileItRuns() {
    push(1000, i -> new PushOptions("", 0, "group " + i % 3, 0));

    assertThat(sweep(false, () -> push(2000, i -> PushOptions.NONE))).isEqualTo(1000);
    assertThat(machine.queue("q").ready()).isEqualTo(4 * 2000);
  }

  @Test
  void redriveTakesEachTaskOnceThoughItDiesAgain() {
    apply(new Command.Configure("q", Map.of(Setting.MAX_ATTEMPTS, 1L)));
    push(1000, i -> PushOptions.NONE);
    failAllReady();

    assertThat(sweep(true, this::failAllReady)).isEqualTo(1000);
    assertThat(machine.queue("q").dead()).isEqualTo(1000);
  }

  @Test
  void pagesShowEachTaskOnce() {
    push(25, i -> PushOptions.NONE);
    apply(new Command.Lease("q", 10, 1 << 20));
    List<Task> listed = new ArrayList<>();
    for (TaskCursor from = TaskCursor.START; from != null; ) {
      TaskPage page = machine.tasks("q", ALL, TaskFilter.ALL, TaskCursor.ofToken(from.token()), 7);
      listed.addAll(page.tasks());
      from = page.next();
    }

    assertThat(listed).hasSize(25).doesNotHaveDuplicates();
    assertThat(TaskCursor.ofToken("not a token")).isNull();
  }

  @Test
  void deduplicationKeysLeaveTheDiskByTheTimer() {
    push(300, i -> new PushOptions("key " + i, 0, "", 0));
    sweep(false, () -> {});

    long wake = apply(NOW, new Command.Advance("q", 1000)).touched().get(0).wakeMicros();

    assertThat(wake).isEqualTo(NOW + 301_000_000);
    assertThat(apply(wake, new Command.Advance("q", 1000)).touched().get(0).wakeMicros())
        .isEqualTo(Micros.NEVER);
    assertThat(tables.forEachRow(Table.DEDUP_KEYS, (key, value) -> {})).isZero();
  }

  @Test
  void throttledQueueWakesForItsNextTokenAndANewLeaderAddsNone() {
    apply(
        new Command.Configure("q", Map.of(Setting.RATE_PER_SECOND, Double.doubleToLongBits(0.1))));
    push(5, i -> PushOptions.NONE);

    assertThat(apply(NOW, new Command.Lease("q", 5, 1 << 20)).touched().get(0).wakeMicros())
        .isEqualTo(NOW + 10_000_000);
    assertThat(
            apply(NOW + 9_000_000, new Command.TakeOver(1, 1))
                .touched()
                .get(0)
                .queue()
                .deliverable())
        .isZero();
    assertThat(
            apply(NOW + 99_000_000, new Command.Advance("q", 0))
                .touched()
                .get(0)
                .queue()
                .deliverable())
        .isEqualTo(1);
  }

  @ParameterizedTest
  @CsvSource({
    "1,0,1000",
    "1,255,1250",
    "2,0,2000",
    "4,255,10000",
    "13,255,3600000",
    "2147483647,0,2880000"
  })
  void backOffDoublesWithinItsLimits(int attempt, int jitter, long millis) {
    assertThat(Setting.backOffMicros(Map.of(), attempt, jitter)).isEqualTo(millis * 1000);
  }

  @ParameterizedTest
  @EnumSource(
      names = {
        "TASKS",
        "ORDER",
        "READY",
        "EXPIRING",
        "GROUPS",
        "DEDUP_KEYS",
        "DEDUP_TIMES",
        "QUEUES"
      })
  void auditFindsAMissingRow(Table table) {
    push(3, i -> new PushOptions("key " + i, 0, "group", 60));
    machine.save();
    assertThat(TableAudit.of(tables)).isEqualTo(new TableAudit.Report(1, 3, List.of()));
    List<byte[]> keys = new ArrayList<>();
    tables.forEachRow(table, (key, value) -> keys.add(key));

    tables.delete(table, keys.get(0));

    assertThat(TableAudit.of(tables).findings()).isNotEmpty();
  }
}
