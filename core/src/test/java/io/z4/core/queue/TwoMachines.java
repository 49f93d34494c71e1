package io.z4.core.queue;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.disk.Disk;
import io.z4.core.disk.FileWork;
import io.z4.core.disk.Syncer;
import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.command.ScheduleChange;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.queue.machine.RuleLimits;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.read.TableAudit;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.Tables;
import io.z4.core.store.Snapshot;
import io.z4.core.store.Store;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.List;
import java.util.random.RandomGenerator;

/**
 * Two machines that get the same batches and must agree. One runs on tables in memory, undisturbed.
 * The other is read, saved and opened again at random, on the real store if it is given a folder.
 */
final class TwoMachines implements AutoCloseable {
  private static final Disk DISK = new Disk(Syncer.real(), () -> false);

  private final RandomGenerator random;
  private final RuleLimits limits;
  private final Path folder;
  private final MemoryTables memory = new MemoryTables();
  private final QueueMachine undisturbed;
  private Tables tables = new MemoryTables();
  private QueueMachine disturbed;
  private int version = 1;
  private int checkpoints;

  TwoMachines(RandomGenerator random, RuleLimits limits, Path folder) {
    this.random = random;
    this.limits = limits;
    this.folder = folder;
    undisturbed = new QueueMachine(memory, limits);
    FileWork.run(() -> open(null));
  }

  /** The machine to read. The next batch may go to another. */
  QueueMachine machine() {
    return disturbed;
  }

  int version() {
    return version;
  }

  void useVersion(int newVersion) {
    version = newVersion;
    undisturbed.useVersion(version);
    disturbed.useVersion(version);
  }

  /** Returns the outcome of the disturbed machine, which watches these tasks. */
  Outcome apply(Batch batch, List<Task> watched) {
    Batch decoded = Batch.decode(batch.encode(version));
    assertThat(decoded).isEqualTo(batch);
    disturb();
    watched.forEach(task -> disturbed.watch(task.queue(), task.id()));
    Outcome outcome = disturbed.apply(decoded);
    Outcome other = undisturbed.apply(decoded);
    assertThat(outcome.proposal()).isEqualTo(batch.proposal());
    assertThat(outcome.results()).isEqualTo(other.results());
    assertThat(outcome.endedLeases()).isEqualTo(other.endedLeases());
    if (tables instanceof Store store) {
      store.endReads();
    }
    return outcome;
  }

  private void disturb() {
    int chance = random.nextInt(folder == null ? 40 : 400);
    if (chance % 10 == 0) {
      flush();
    }
    if (chance == 0) {
      FileWork.run(this::reopen);
    } else if (chance % 10 == 1) {
      for (QueueStatus queue : disturbed.queues("", 10)) {
        disturbed.peek(queue.name(), TaskFilter.ALL, 5);
        disturbed.tenants(queue.name(), "", 5);
        disturbed.waitsOnDeadMember(queue.name());
        disturbed.readySinceMicros(queue.name());
      }
    }
  }

  /** The rows as they are now. */
  MemoryTables copy() {
    undisturbed.save();
    MemoryTables copy = new MemoryTables();
    copy.load(MemoryTables.encode(memory));
    return copy;
  }

  void assertSameSoundRows() {
    disturbed.save();
    undisturbed.save();
    assertThat(TableAudit.of(tables).findings()).isEmpty();
    assertThat(Table.values())
        .as("the tables in which the machines differ")
        .filteredOn(
            table ->
                !Arrays.equals(
                    MemoryTables.encode(tables, table), MemoryTables.encode(memory, table)))
        .isEmpty();
  }

  /**
   * Deletes all queues and schedules, lets the stages be forgotten, and checks that only the
   * counters are left.
   */
  void assertNothingIsLeft(long nowMicros) {
    for (int round = 0; round < 1000 && !disturbed.queues("", 1).isEmpty(); round++) {
      for (QueueStatus queue : disturbed.queues("", 10)) {
        apply(
            new Batch(
                0,
                nowMicros,
                List.of(
                    new Command.Sweep(
                        queue.name(),
                        false,
                        EnumSet.allOf(TaskState.class),
                        -1,
                        TaskCursor.START))),
            List.of());
        for (Result step = new Result.Unfinished("");
            step instanceof Result.Unfinished unfinished; ) {
          step =
              apply(
                      new Batch(
                          0,
                          nowMicros,
                          List.of(
                              new Command.Drop(queue.name(), Long.MAX_VALUE, unfinished.next()))),
                      List.of())
                  .results()
                  .get(0);
        }
      }
    }
    List<Command> last = new ArrayList<>(List.of(new Command.SettleStages(10_000)));
    disturbed
        .schedules("", 10)
        .forEach(
            schedule ->
                last.add(
                    new Command.ScheduleCommand(schedule.name(), new ScheduleChange.Delete())));
    assertThat(apply(new Batch(0, Micros.LATEST, last), List.of()).stageWakeMicros()).isPositive();
    assertSameSoundRows();
    assertThat(Table.values())
        .filteredOn(table -> tables.forEachRow(table, (key, value) -> {}) > 0)
        .containsExactly(Table.META);
  }

  private void flush() {
    disturbed.save();
    if (tables instanceof Store store) {
      store.flush();
    }
  }

  private void reopen() throws IOException {
    Path checkpoint = null;
    if (tables instanceof Store store) {
      checkpoint = Files.createDirectory(folder.resolve("checkpoint-" + ++checkpoints));
      try (Snapshot snapshot = store.snapshot()) {
        snapshot.writeTo(checkpoint);
      }
      store.close();
    }
    open(checkpoint);
  }

  private void open(Path checkpoint) throws IOException {
    tables = folder == null ? tables : Store.open(folder.resolve("store"), checkpoint, DISK);
    disturbed = new QueueMachine(tables, limits);
  }

  @Override
  public void close() {
    if (tables instanceof Store store) {
      store.close();
    }
  }
}
