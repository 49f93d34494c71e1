package io.z4.core.queue.read;

import io.z4.core.codec.ByteReader;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.schema.Counters;
import io.z4.core.queue.schema.KeyHolders;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.LaneRecord;
import io.z4.core.queue.schema.Place;
import io.z4.core.queue.schema.QueueRecord;
import io.z4.core.queue.schema.StageRecord;
import io.z4.core.queue.schema.StoredBytes;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TableReader;
import io.z4.core.queue.schema.TaskCodec;
import io.z4.core.queue.schema.TaskCounts;
import io.z4.core.queue.schema.TaskRecord;
import io.z4.core.queue.schema.TaskRecord.GroupRole;
import io.z4.core.queue.schema.TaskRows;
import io.z4.core.queue.schema.TenantRecord;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.BiConsumer;

/**
 * Checks that the tables agree with each other. It reads every row, and holds only counts for each
 * queue.
 */
public final class TableAudit {
  private static final int MAX_FINDINGS = 20;

  /** The audit reads these tables, and so learns how many rows each of the others must have. */
  private static final Set<Table> SOURCES =
      EnumSet.of(
          Table.META,
          Table.QUEUES,
          Table.TASKS,
          Table.DEDUP_TIMES,
          Table.LANES,
          Table.TENANTS,
          Table.STAGES,
          Table.STAGE_EDGES);

  /** {@code findings} is empty if all is well. {@code tasks} are those that are not finished. */
  public record Report(long queues, long tasks, List<String> findings) {}

  private final TableReader tables;
  private final Runnable afterEachRow;
  private final Counters counters;
  private final List<String> findings = new ArrayList<>();

  /** Each queue by its number: as it is stored, and as counted from its rows. */
  private final Map<Integer, QueueRecord> stored = new TreeMap<>();

  private final Map<Integer, QueueRecord> counted = new HashMap<>();

  /** How many rows the sources account for. */
  private final Map<Table, Long> expected = new EnumMap<>(Table.class);

  /**
   * There are too many tenants, lanes and stages to count each apart. So each count of theirs adds
   * to a sum, in proportion to a hash of what it counts, and each thing that is counted takes that
   * hash away.
   */
  private final Map<Table, Long> balances = new EnumMap<>(Table.class);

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
    forEachRow(
        Table.TASKS,
        (key, value) -> checkTask(Table.TASKS, key, TaskCodec.decode(Keys.sequenceOf(key), value)));
    for (Table home : TaskRows.HOMES) {
      forEachRow(
          home,
          (key, value) -> {
            if (value.length > Keys.NUMBER_BYTES) {
              checkTask(home, key, TaskRows.load(tables, home, key, value));
            }
          });
    }
    forEachRow(Table.DEDUP_TIMES, this::checkDedupKey);
    forEachRow(Table.LANES, (key, value) -> checkLane(LaneRecord.decode(key, value)));
    forEachRow(
        Table.TENANTS,
        (key, value) -> checkNamedTenant(Keys.queueOf(key), TenantRecord.decode(key, value)));
    forEachRow(Table.STAGES, (key, value) -> checkStage(StageRecord.decode(key, value)));
    forEachRow(
        Table.STAGE_EDGES,
        (key, value) -> balance(Table.STAGE_EDGES, new ByteReader(value).number(), key, 0));
    for (QueueRecord queue : stored.values()) {
      List<Long> held = figures(countsOf(queue.number));
      if (!figures(queue).equals(held)) {
        report("queue %s counts %s, and holds %s".formatted(queue.name, figures(queue), held));
      }
    }
    expected.put(Table.SCHEDULES, (long) counters.schedules);
    for (Table table : EnumSet.complementOf(EnumSet.copyOf(SOURCES))) {
      long rows =
          forEachRow(
              table,
              (key, value) -> balance(table, table.layout == Table.Layout.RUNS ? 1 : 0, key, 0));
      long wanted = expected.getOrDefault(table, 0L);
      if (rows != wanted) {
        report("%s has %d rows, and should have %d".formatted(table, rows, wanted));
      }
    }
    balances.forEach(
        (table, balance) -> {
          if (balance != 0) {
            report("the rows of " + table + " do not match the tasks");
          }
        });
    return new Report(
        queues, counted.values().stream().mapToLong(queue -> queue.counts.total()).sum(), findings);
  }

  private static List<Long> figures(QueueRecord queue) {
    List<Long> figures = new ArrayList<>(queue.counts.toList());
    figures.addAll(
        List.of(
            queue.orphans,
            queue.expiring,
            queue.dedupKeys,
            queue.done,
            queue.cancelled,
            queue.received,
            queue.inLanes,
            queue.markers,
            queue.tenants,
            queue.turns,
            queue.deliverableOfTenants));
    return figures;
  }

  private void checkQueue(byte[] key, byte[] value) {
    QueueRecord queue = QueueRecord.decode(key, value);
    if (stored.put(queue.number, queue) != null || queue.number > counters.lastQueue) {
      report("queue " + queue.name + " has a number that is not its own");
    }
    checkTenant(queue.number, queue.unnamed);
  }

  private void checkTask(Table home, byte[] key, TaskRecord task) {
    String name = "task " + task.id;
    if (!stored.containsKey(task.queue)) {
      report(name + " is in no queue");
    }
    if (home != TaskRows.home(task)
        || (task.inIndex && !Arrays.equals(key, TaskRows.key(home, task)))) {
      report(name + " lies at the wrong place in " + home);
    }
    if (task.sequence() > counters.lastSequence
        || task.grant > counters.lastLease
        || (task.position > counters.lastPosition && task.position < Place.FIRST_DUE_POSITION)) {
      report(name + " is ahead of the counters");
    }
    QueueRecord counts = countsOf(task.queue);
    counts.count(task, 1);
    counts.orphans += task.isHeldByStream() && task.grant <= counters.lastOrphanLease ? 1 : 0;
    TaskCounts own = new TaskCounts();
    own.count(task, -1);
    balance(task.queue, task.options.tenant(), own);
    for (Table index : TaskRows.indexes(task)) {

      expect(name, index, TaskRows.key(index, task));
    }
    if (task.inIndex) {
      expect(name, Table.LOCATORS, Keys.task(task.sequence()));
    }
    if (task.isInLane()) {
      balance(
          Table.LANES, -1, Keys.lane(task.queue, task.options.tenant(), task.rank()).toArray(), 0);
    }
    for (StoredBytes bytes : List.of(task.body, task.result)) {
      for (int chunk = 0; chunk < bytes.chunks(); chunk++) {
        expect(name, Table.BODIES, bytes.chunkKey(chunk));
      }
    }
    checkGroupAndKey(name, task);
    checkStages(name, task);
  }

  private void checkGroupAndKey(String name, TaskRecord task) {
    if (task.role != GroupRole.NONE) {
      expect(
          name,
          Table.GROUPS,
          task.role == GroupRole.HEAD
              ? Keys.group(task.queue, task.options.groupKey())
              : TaskRows.waiterKey(task));
    }
    if (task.joined != null) {
      expect(name, Table.JOINED, TaskRows.key(Table.JOINED, task));
    }
    String key = task.options.key();
    if (!key.isEmpty() && !task.state.isPending()) {
      expect(name, Table.TASK_KEYS, Keys.formerHolder(task.queue, key, task.sequence()));
    } else if (!key.isEmpty()) {
      KeyHolders holders = KeyHolders.of(tables, task.queue, key);
      expected.merge(Table.TASK_KEYS, holders.current() == task.sequence() ? 1L : 0, Long::sum);
      if ((task.replaced ? holders.replaced() : holders.holder()) != task.sequence()) {
        report(name + " does not hold its key");
      }
    }
  }

  private void checkStages(String name, TaskRecord task) {
    long own =
        task.options.stage().isEmpty() || task.state.isFinished()
            ? 0
            : stageNumber(name, task.options.stage());
    if (own != 0) {
      expect(name, Table.STAGE_TASKS, Keys.stageTask(own, false, task.sequence()));
      balance(Table.STAGES, -1, Keys.task(own), task.state == TaskState.DEAD ? 1 : 0);
    }
    for (String after :
        task.state == TaskState.BLOCKED ? task.options.after() : List.<String>of()) {
      long stage = stageNumber(name, after);
      expect(name, Table.STAGE_TASKS, Keys.stageTask(stage, true, task.sequence()));
      balance(Table.STAGES, -1, Keys.task(stage), 2);
      balance(Table.STAGE_EDGES, own == 0 ? 0 : -1, Keys.stageEdge(own, stage), 0);
    }
  }

  private long stageNumber(String taskName, String stage) {
    byte[] value = tables.get(Table.STAGES, Keys.queue(stage));
    if (value == null) {
      report(taskName + " names a stage that is missing");
    }
    return value == null ? 0 : StageRecord.decode(Keys.queue(stage), value).number;
  }

  private void checkStage(StageRecord stage) {
    balance(Table.STAGES, stage.pending, Keys.task(stage.number), 0);
    balance(Table.STAGES, stage.dead, Keys.task(stage.number), 1);
    balance(Table.STAGES, stage.waiting, Keys.task(stage.number), 2);
    if (stage.workTicket != 0) {
      expect("a stage", Table.STAGE_TIMES, stage.workKey());
    }
    if (stage.pending + stage.dead + stage.waiting == 0) {
      expect("a stage", Table.STAGE_TIMES, stage.forgetKey());
    }
  }

  private void checkLane(LaneRecord lane) {
    balance(Table.LANES, lane.tasks, lane.prefix().toArray(), 0);
    expect("a lane", lane.wakeTable(), lane.wakeKey());
    if (lane.marker != null) {
      countsOf(lane.queue).markers++;
      balance(Table.TENANTS, -1, Keys.named(lane.queue, lane.tenant), -1);
      expect("a lane", Table.ORDER, lane.markerKey());
    }
  }

  private void checkNamedTenant(int queue, TenantRecord tenant) {
    checkTenant(queue, tenant);
    QueueRecord counts = countsOf(queue);
    counts.tenants++;
    counts.deliverableOfTenants += tenant.deliverable;
    if (tenant.turn != null) {
      counts.turns++;
      expect("a tenant", Table.TURNS, tenant.turn.toKey(queue));
    }
    if (tenant.wakeMicros != Micros.NEVER) {
      expect(
          "a tenant", Table.TENANT_TIMES, Keys.tenantTime(queue, tenant.wakeMicros, tenant.name));
    }
  }

  private void checkTenant(int queue, TenantRecord tenant) {
    balance(queue, tenant.name, tenant.counts);
    balance(Table.TENANTS, tenant.markers, Keys.named(queue, tenant.name), -1);
  }

  private void checkDedupKey(byte[] timedKey, byte[] row) {
    countsOf(Keys.queueOf(timedKey)).dedupKeys++;
    expect("a deduplication key", Table.DEDUP_KEYS, row);
  }

  private QueueRecord countsOf(int queue) {
    return counted.computeIfAbsent(queue, number -> new QueueRecord("", number));
  }

  private void expect(String owner, Table table, byte[] key) {
    expected.merge(table, 1L, Long::sum);
    if (table.layout == Table.Layout.RUNS) {
      // A scattered lookup in such a table is slow, so its keys are checked by their sum.
      balance(table, -1, key, 0);
    } else if (tables.get(table, key) == null) {
      report(owner + " is missing from " + table);
    }
  }

  private void balance(int queue, String tenant, TaskCounts counts) {
    List<Long> figures = counts.toList();
    byte[] key = Keys.named(queue, tenant);
    for (int i = 0; i < figures.size(); i++) {
      balance(Table.TENANTS, figures.get(i), key, i);
    }
  }

  private void balance(Table table, long count, byte[] key, int part) {
    if (count != 0) {
      long hash = part;
      for (byte next : key) {
        hash = Long.rotateLeft((hash + next + 1) * 0x9E3779B97F4A7C15L, 29);
      }
      balances.merge(table, count * (hash | 1), Long::sum);
    }
  }

  private void report(String finding) {
    if (findings.size() < MAX_FINDINGS) {
      findings.add(finding);
    }
  }
}
