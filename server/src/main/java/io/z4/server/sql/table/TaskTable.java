package io.z4.server.sql.table;

import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.read.StoredQueues;
import io.z4.core.queue.read.StoredTask;
import io.z4.core.queue.read.StoredTasks;
import io.z4.core.queue.schema.TableReader;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.value.Json;
import io.z4.server.sql.value.SqlTimes;
import io.z4.server.sql.value.Values;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/** The table {@code tasks}. Filters on id, queue, state and due time become ranges of keys. */
final class TaskTable implements RowSource {
  private static final String BY_DUE_TIME = "queue_state_deliver_at";
  private static final int NAME_ENTRY_BYTES = 64;

  /** A task with what is needed to show it. */
  private record TaskRow(StoredTask task, String queue, StatementContext context) {
    long time(long utcMicros) {
      return SqlTimes.toZone(utcMicros, context.zone());
    }

    /** Reading a body gathers its chunks in a buffer, and then copies that. */
    StoredTask withRoomForBody() {
      context.scratch().charge(2L * task.bodyBytes());
      return task;
    }
  }

  private static final Columns<TaskRow> COLUMNS =
      new Columns<TaskRow>()
          .and("queue varchar(255) exact", TaskRow::queue)
          .and("id varchar(64) exact", row -> row.task.id().toString())
          .and("deliver_at datetime", row -> row.time(row.task.dueMicros()))
          .and(
              "last_retry datetime null",
              row -> row.task.lastRetryMicros() == 0 ? null : row.time(row.task.lastRetryMicros()))
          .and("metadata json", TaskTable::metadata)
          .and("payload longblob", row -> payload(row.withRoomForBody()))
          .and("state varchar(16)", row -> name(row.task.state()))
          .and("attempts int", row -> (long) row.task.attempt())
          .and("priority int", row -> (long) row.task.options().priority())
          .and("created_at datetime", row -> row.time(row.task.createdMicros()))
          .and("last_error text null", row -> nullIfEmpty(row.task.lastError()))
          .and(
              "group_key varchar(255) exact null",
              row -> nullIfEmpty(row.task.options().groupKey()));

  static final TableDefinition DEFINITION =
      COLUMNS.table(
          "tasks",
          "Each task that is not yet acked or deleted",
          new TableDefinition.Key(BY_DUE_TIME, List.of("queue", "state", "deliver_at")));

  private static final int QUEUE = DEFINITION.indexOf("queue");
  private static final int ID = DEFINITION.indexOf("id");
  private static final int DELIVER_AT = DEFINITION.indexOf("deliver_at");
  private static final int STATE = DEFINITION.indexOf("state");

  private final StoredTasks tasks;
  private final QueueTable queues;
  private final StatementContext context;
  private @Nullable Map<Integer, String> queueNames;

  TaskTable(TableReader store, QueueTable queues, StatementContext context) {
    tasks = new StoredTasks(store);
    this.queues = queues;
    this.context = context;
  }

  @Override
  public Cursor<TableRow> scan(ScanFilter filter) {
    return scansByDueTime(filter) ? byDueTime(filter) : byId(filter);
  }

  @Override
  public long estimateRows(ScanFilter filter) {
    List<ValueRange> ids = filter.ranges(ID);
    if (ids != null && ValueRange.arePoints(ids)) {
      return ids.size();
    }
    List<TaskState> states = states(filter);
    return queues.sum(
        filter, QUEUE, queue -> states.stream().mapToLong(state -> count(queue, state)).sum());
  }

  @Override
  public boolean isKey(int column) {
    return column == ID || column == QUEUE || column == DELIVER_AT;
  }

  @Override
  public boolean isStored() {
    return true;
  }

  @Override
  public AccessPath access(ScanFilter filter) {
    if (!scansByDueTime(filter)) {
      List<ValueRange> ids = filter.ranges(ID);
      return ids == null
          ? AccessPath.ALL
          : new AccessPath(TableDefinition.PRIMARY, List.of(ValueRange.describe("id", ids)));
    }
    List<String> parts = new ArrayList<>();
    List<ValueRange> names = filter.ranges(QUEUE);
    if (filter.restricts(QUEUE)) {
      parts.add(
          names == null
              ? "queue as its name passes the filter"
              : ValueRange.describe("queue", names));
    }
    if (filter.restricts(STATE)) {
      List<ValueRange> points =
          states(filter).stream().map(state -> new ValueRange(name(state), name(state))).toList();
      parts.add(ValueRange.describe("state", points));
    }
    List<ValueRange> times = filter.ranges(DELIVER_AT);
    if (times != null) {
      parts.add(ValueRange.describe("deliver_at", times));
    }
    return new AccessPath(BY_DUE_TIME, parts);
  }

  /**
   * Chooses the index. Ids that are bounded on both sides are assumed to be the narrower filter.
   */
  private static boolean scansByDueTime(ScanFilter filter) {
    List<ValueRange> ids = filter.ranges(ID);
    if (ids != null
        && ids.stream().allMatch(range -> (range.first() == null) == (range.last() == null))) {
      return false;
    }
    return filter.restricts(QUEUE) || filter.restricts(STATE) || filter.ranges(DELIVER_AT) != null;
  }

  private Cursor<TableRow> byId(ScanFilter filter) {
    List<KeyRanges.Span> spans = KeyRanges.sequences(filter.ranges(ID));
    Map<Integer, String> names =
        ValueRange.arePoints(filter.ranges(QUEUE))
            ? names(queues.admitted(filter, QUEUE), bytes -> {})
            : allNames();
    return Cursor.of(spans)
        .flatMap(span -> Cursor.of(tasks.bySequence(span.first(), span.last())))
        .map(
            task -> {
              context.tick();
              String queue = names.get(task.queueNumber());
              return queue == null ? null : row(task, queue);
            });
  }

  private Cursor<TableRow> byDueTime(ScanFilter filter) {
    List<TaskState> states = states(filter);
    List<KeyRanges.Span> spans = KeyRanges.dueTimes(filter.ranges(DELIVER_AT), context.zone());
    return queues
        .admitted(filter, QUEUE)
        .flatMap(
            queue ->
                Cursor.of(states)
                    .flatMap(state -> inState(queue, state, spans))
                    .map(task -> row(task, queue.status().name())));
  }

  private Cursor<StoredTask> inState(
      StoredQueues.Entry queue, TaskState state, List<KeyRanges.Span> spans) {
    int scans =
        count(queue.status(), state) == 0
            ? 0
            : StoredTasks.isIndexedByDueTime(state) ? spans.size() : Math.min(1, spans.size());
    return Cursor.of(spans.subList(0, scans))
        .flatMap(
            span -> Cursor.of(tasks.byState(queue.number(), state, span.first(), span.last())));
  }

  private TableRow row(StoredTask task, String queue) {
    return COLUMNS.row(new TaskRow(task, queue, context), task.heapBytes());
  }

  private Map<Integer, String> allNames() {
    if (queueNames == null) {
      queueNames = names(queues.all(), context.memory()::charge);
    }
    return queueNames;
  }

  private static Map<Integer, String> names(Cursor<StoredQueues.Entry> entries, LongConsumer heap) {
    Map<Integer, String> names = new HashMap<>();
    entries.drain(
        queue -> {
          heap.accept(NAME_ENTRY_BYTES + Values.heapBytes(queue.status().name()));
          names.put(queue.number(), queue.status().name());
        });
    return names;
  }

  private static List<TaskState> states(ScanFilter filter) {
    return TaskState.UNFINISHED.stream()
        .filter(state -> filter.admits(STATE, name(state)))
        .toList();
  }

  private static long count(QueueStatus queue, TaskState state) {
    return switch (state) {
      case READY -> queue.ready();
      case SCHEDULED -> queue.scheduled();
      case LEASED -> queue.leased();
      case DEAD -> queue.dead();
      case BLOCKED -> queue.blocked();
      case DONE -> queue.done();
      case CANCELLED -> queue.cancelled();
    };
  }

  private static String name(TaskState state) {
    return state.name().toLowerCase(Locale.ROOT);
  }

  private static @Nullable String nullIfEmpty(String text) {
    return text.isEmpty() ? null : text;
  }

  private static Object metadata(TaskRow row) {
    Map<String, Object> object = Json.newObject();
    row.withRoomForBody()
        .forEachMetadata(
            (key, value) -> {
              row.context
                  .scratch()
                  .charge(Values.heapBytes(key) + Values.heapBytes(value) + NAME_ENTRY_BYTES);
              object.put(key, value);
            });
    return object;
  }

  private static String payload(StoredTask task) {
    ByteBuffer bytes = task.payload();
    return new String(
        bytes.array(), bytes.arrayOffset(), bytes.remaining(), StandardCharsets.ISO_8859_1);
  }
}
