package io.z4.core.queue;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.disk.Disk;
import io.z4.core.disk.Syncer;
import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.command.ScheduleChange;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.read.TableAudit;
import io.z4.core.store.Snapshot;
import io.z4.core.store.Store;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.List;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * One machine runs on the real store, which is flushed and reopened from checkpoints at random. A
 * second runs on tables in memory, undisturbed. Both must do what the model does.
 */
public class QueueModelTest {
  private static final Disk DISK = new Disk(Syncer.real(), () -> false);

  @TempDir Path root;
  private final QueueModel model = new QueueModel();
  private final MemoryTables memory = new MemoryTables();
  private final QueueMachine undisturbed = new QueueMachine(memory);
  private Store store;
  private QueueMachine machine;

  @BeforeEach
  void openEmpty() throws IOException {
    open(null);
  }

  @AfterEach
  void close() {
    store.close();
  }

  @ParameterizedTest
  @ValueSource(longs = {1, 2, 3, 4, 5, 6, 7, 8})
  void machineDoesWhatTheModelDoes(long seed) throws IOException {
    RandomGenerator random = new SplittableRandom(seed);
    RandomBatches batches = new RandomBatches(random, model);
    for (int i = 0; i < 2000; i++) {
      apply(batches.next());
      if (random.nextInt(10) == 0) {
        flush();
      }
      if (random.nextInt(200) == 0) {
        reopenFromCheckpoint(root.resolve("checkpoint-" + i));
        assertSameState();
      }
    }
    assertSameState();

    for (String queue : RandomBatches.QUEUES) {
      Command purge =
          new Command.Sweep(queue, false, EnumSet.allOf(TaskState.class), -1, TaskCursor.START);
      apply(
          new Batch(
              0,
              0,
              List.of(
                  purge,
                  new Command.Drop(queue, Long.MAX_VALUE),
                  new Command.ScheduleCommand(queue, new ScheduleChange.Delete()))));
    }
    assertSameState();
    assertThat(MemoryTables.encode(store).length).as("what no task needs").isLessThan(60);
  }

  private void apply(Batch batch) {
    Batch decoded = Batch.decode(batch.encode(1));
    assertThat(decoded).isEqualTo(batch);
    List<Result> expected = model.apply(batch);
    for (Outcome outcome : List.of(machine.apply(decoded), undisturbed.apply(decoded))) {
      assertThat(outcome.proposal()).isEqualTo(batch.proposal());
      assertThat(outcome.results()).isEqualTo(expected);
      assertThat(outcome.endedLeases()).isEqualTo(model.endedLeases);
      for (Outcome.Touched touched : outcome.touched()) {
        String queue = touched.queue().name();
        if (!touched.queue().exists()) {
          continue;
        }
        assertThat(touched.queue()).isEqualTo(model.queue(queue).status(model.now));
        assertThat(touched.queue().deliverable())
            .isEqualTo(model.queue(queue).deliverable(batch.nowMicros()));
        assertThat(touched.wakeMicros()).isLessThanOrEqualTo(model.wakeMicros(queue));
      }
    }
    store.endReads();
  }

  private void assertSameState() {
    for (String queue : RandomBatches.QUEUES) {
      ModelQueue expected = model.queue(queue);
      assertThat(machine.queue(queue).tasks()).isEqualTo(expected.items.size());
      assertThat(
              machine
                  .tasks(
                      queue, EnumSet.allOf(TaskState.class), TaskFilter.ALL, TaskCursor.START, 1000)
                  .tasks())
          .isEqualTo(model.tasks(queue));
      assertThat(machine.peek(queue, TaskFilter.ALL, 1000).tasks())
          .isEqualTo(expected.competing().stream().map(expected::task).toList());
      for (Task task : model.tasks(queue)) {
        assertThat(machine.task(queue, task.id())).isEqualTo(task);
      }
    }
    machine.save();
    undisturbed.save();
    assertThat(machine.schedules("", 10)).containsExactlyElementsOf(model.schedules());
    assertThat(TableAudit.of(store).findings()).isEmpty();
    assertThat(Arrays.mismatch(MemoryTables.encode(store), MemoryTables.encode(memory)))
        .as("where the rows of the two machines differ")
        .isEqualTo(-1);
  }

  private void flush() {
    machine.save();
    store.flush();
  }

  private void reopenFromCheckpoint(Path checkpoint) throws IOException {
    flush();
    try (Snapshot snapshot = store.snapshot()) {
      snapshot.writeTo(Files.createDirectory(checkpoint));
    }
    store.close();
    open(checkpoint);
  }

  private void open(Path checkpoint) throws IOException {
    store = Store.open(root.resolve("store"), checkpoint, DISK);
    machine = new QueueMachine(store);
  }
}
