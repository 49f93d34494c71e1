package io.z4.core.queue.read;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.MalformedException;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.schema.Counters;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.QueueRecord;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TableReader;
import io.z4.core.queue.schema.TaskRecord;
import io.z4.core.queue.schema.TaskRecord.GroupRole;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.BiConsumer;

/** Checks that the tables agree with each other. It reads every row, and holds only counts. */
public final class TableAudit {
  private static final int MAX_FINDINGS = 20;

  /** {@code findings} is empty if all is well. */
  public record Report(long queues, long tasks, List<String> findings) {}

  private final TableReader tables;
  private final Runnable afterEachRow;
  private final Counters counters;
  private final List<String> findings = new ArrayList<>();

  /** Each queue by its number: as it is stored, and as counted from its tasks. */
  private final Map<Integer, QueueRecord> stored = new TreeMap<>();

  private final Map<Integer, QueueRecord> counted = new HashMap<>();

  /** How many rows the queues and tasks account for. */
  private final Map<Table, Long> expected = new EnumMap<>(Table.class);

  private TableAudit(TableReader tables, Runnable afterEachRow) {
    this.afterEachRow = afterEachRow;
    this.tables = tables;
    counters = Counters.load(tables);
  }

  /** Audits the tables. A row that cannot be read causes a {@link MalformedException}. */
  public static Report of(TableReader tables) {
    return of(tables, () -> {});
  }

  /** Like {@link #of(TableReader)}; {@code afterEachRow} can end the audit by throwing. */
  public static Report of(TableReader tables, Runnable afterEachRow) {
    return new TableAudit(tables, afterEachRow).run();
  }

  private long forEachRow(Table table, BiConsumer<byte[], byte[]> visitor) {
    return tables.forEachRow(table, visitor.andThen((key, value) -> afterEachRow.run()));
  }

  private Report run() {
    long queues = forEachRow(Table.QUEUES, this::checkQueue);
    long tasks = forEachRow(Table.TASKS, this::checkTask);
    forEachRow(Table.DEDUP_TIMES, this::checkDedupKey);
    for (QueueRecord queue : stored.values()) {
      var held = countsOf(queue.number).counts();
      if (!queue.counts().equals(held)) {
        report("queue %s counts %s, and holds %s".formatted(queue.name, queue.counts(), held));
      }
    }
    expected.put(Table.SCHEDULES, (long) counters.schedules);
    for (Table table :
        EnumSet.complementOf(
            EnumSet.of(Table.META, Table.QUEUES, Table.TASKS, Table.DEDUP_TIMES))) {
      long rows = forEachRow(table, (key, value) -> {});
      long wanted = expected.getOrDefault(table, 0L);
      if (rows != wanted) {
        report("%s has %d rows, and should have %d".formatted(table, rows, wanted));
      }
    }
    return new Report(queues, tasks, findings);
  }

  private void checkQueue(byte[] key, byte[] value) {
    QueueRecord queue = QueueRecord.decode(key, value);
    if (stored.put(queue.number, queue) != null || queue.number > counters.lastQueue) {
      report("queue " + queue.name + " has a number that is not its own");
    }
  }

  private void checkTask(byte[] key, byte[] value) {
    TaskRecord task = TaskRecord.decode(Keys.sequenceOf(key), value);
    if (!stored.containsKey(task.queue)) {
      report("task " + task.id + " is in no queue");
    }
    if (task.id.sequence() > counters.lastSequence
        || task.position > counters.lastPosition
        || task.grant > counters.lastLease) {
      report("task " + task.id + " is ahead of the counters");
    }
    QueueRecord counts = countsOf(task.queue);
    counts.count(task, 1);
    counts.orphans +=
        task.state == TaskState.LEASED && task.grant <= counters.lastOrphanLease ? 1 : 0;
    expect(task, Table.indexOf(task.state), task.stateKey());
    if (task.isInDeliveryOrder()) {
      expect(task, Table.ORDER, task.orderKey());
    }
    if (task.mayExpire()) {
      expect(task, Table.EXPIRING, task.expiryKey());
    }
    if (task.role != GroupRole.NONE) {
      expect(task, Table.GROUPS, task.groupRowKey(task.role == GroupRole.HEAD ? 0 : task.position));
    }
    for (int chunk = 0; chunk < task.chunks(); chunk++) {
      expect(task, Table.BODIES, Keys.chunk(task.id.sequence(), chunk));
    }
  }

  private void checkDedupKey(byte[] timedKey, byte[] row) {
    countsOf((int) new ByteReader(timedKey).fixed(4)).dedupKeys++;
    expected.merge(Table.DEDUP_KEYS, 1L, Long::sum);
    if (tables.get(Table.DEDUP_KEYS, row) == null) {
      report("a deduplication key is missing from " + Table.DEDUP_KEYS);
    }
  }

  private QueueRecord countsOf(int queue) {
    return counted.computeIfAbsent(queue, number -> new QueueRecord("", number));
  }

  private void expect(TaskRecord task, Table table, byte[] key) {
    expected.merge(table, 1L, Long::sum);
    if (tables.get(table, key) == null) {
      report("task " + task.id + " is missing from " + table);
    }
  }

  private void report(String finding) {
    if (findings.size() < MAX_FINDINGS) {
      findings.add(finding);
    }
  }
}
