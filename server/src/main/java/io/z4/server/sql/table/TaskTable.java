package io.z4.server.sql.table;


import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.read.StoredQueues;
import io.z4.core.queue.read.StoredTask;
import io.z4.core.queue.read.StoredTasks;
import io.z4.core.queue.schema.TableReader;
import io.z4.server.sql.term.Context;
import io.z4.server.sql.value.Json;
import io.z4.server.sql.value.SqlTimes;
import io.z4.server.sql.value.Values;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * The table {@code tasks}. It turns filters on id, queue, state and due time into ranges of keys.
 */
final class TaskTable implements Source {
  private static final String BY_DUE_TIME = "queue_state_deliver_at";
  private static final int NAME_ENTRY_BYTES = 64;

  /** A task with what is needed to show it. */
  private record Shown(StoredTask task, String queue, Context context) {
    long time(long utcMicros) {
      return SqlTimes.toZone(utcMicros, context.zone());
    }

    /** Reading a body gathers its chunks in a buffer, and then copies that. */
    StoredTask withRoomForBody() {
      context.scratch().charge(2L * task.bodyBytes());
      return task;
    }
  }

  private static final Columns<Shown> COLUMNS =
      new Columns<Shown>()
          .and("queue varchar(255) exact", Shown::queue)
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
          .and("group_key varchar(255) exact null", row -> nullIfEmpty(row.task.options().groupKey()));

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
  private final Context context;
  private @Nullable Map<Integer, String> queueNames;

  TaskTable(TableReader store, QueueTable queues, Context context) {
    tasks = new StoredTasks(store);
    this.queues = queues;
    this.context = context;
  }

  @Override
  public Cursor<Row> scan(Filter filter) {
    return goesByDueTime(filter) ? byDueTime(filter) : byId(filter);
  }

  @Override
  public long estimateRows(Filter filter) {
    List<Range> ids = filter.ranges(ID);
    if (ids != null && Range.arePoints(ids)) {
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
  public Access access(Filter filter) {
    if (!goesByDueTime(filter)) {
      List<Range> ids = filter.ranges(ID);
      return ids == null
          ? Access.ALL
          : new Access(TableDefinition.PRIMARY, List.of(Range.describe("id", ids)));
    }
    List<String> parts = new ArrayList<>();
    List<Range> names = filter.ranges(QUEUE);
    if (filter.restricts(QUEUE)) {
      parts.add(
          names == null ? "queue as its name passes the filter" : Range.describe("queue", names));
    }
    if (filter.restricts(STATE)) {
      parts.add(
          Range.describe(
              "state",
              states(filter).stream().map(state -> new Range(name(state), name(state))).toList()));
    }
    List<Range> times = filter.ranges(DELIVER_AT);
    if (times != null) {
      parts.add(Range.describe("deliver_at", times));
    }
    return new Access(BY_DUE_TIME, parts);
  }

  /** Ids that are bounded on both sides are taken to be the narrower filter. */
  private static boolean goesByDueTime(Filter filter) {
    List<Range> ids = filter.ranges(ID);
    if (ids != null
        && ids.stream().allMatch(range -> (range.first() == null) == (range.last() == null))) {
      return false;
    }
    return filter.restricts(QUEUE) || filter.restricts(STATE) || filter.ranges(DELIVER_AT) != null;
  }

  private Cursor<Row> byId(Filter filter) {
    List<KeyRanges.Span> spans =
        KeyRanges.sequences(Objects.requireNonNullElse(filter.ranges(ID), List.of(Range.ALL)));
    Map<Integer, String> names =
        Range.arePoints(filter.ranges(QUEUE))
            ? names(queues.admitted(filter, QUEUE), bytes -> {})
            : allNames();
    return Cursor.<KeyRanges.Span>of(spans.iterator())
        .flatMap(span -> Cursor.<StoredTask>of(tasks.bySequence(span.first(), span.last())))
        .map(
            task -> {
              context.tick();
              String queue = names.get(task.queueNumber());
              return queue == null ? null : row(task, queue);
            });
  }

  private Cursor<Row> byDueTime(Filter filter) {
    List<TaskState> states = states(filter);
    List<KeyRanges.Span> spans =
        KeyRanges.dueTimes(
            Objects.requireNonNullElse(filter.ranges(DELIVER_AT), List.of(Range.ALL)),
            context.zone());
    return queues
        .admitted(filter, QUEUE)
        .flatMap(
            queue ->
                Cursor.<TaskState>of(states.iterator())
                    .flatMap(state -> inState(queue, state, spans))
                    .map(task -> row(task, queue.status().name())));
  }

  private Cursor<StoredTask> inState(
      StoredQueues.Entry queue, TaskState state, List<KeyRanges.Span> spans) {
    int scans =
        count(queue.status(), state) == 0
            ? 0
            : StoredTasks.isIndexedByDueTime(state) ? spans.size() : Math.min(1, spans.size());
    return Cursor.<KeyRanges.Span>of(spans.subList(0, scans).iterator())
        .flatMap(
            span -> Cursor.of(tasks.byState(queue.number(), state, span.first(), span.last())));
  }

  private Row row(StoredTask task, String queue) {
    return COLUMNS.row(new Shown(task, queue, context), task.heapBytes());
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

  private static List<TaskState> states(Filter filter) {
    return Arrays.stream(TaskState.values())
        .filter(state -> filter.admits(STATE, name(state)))
        .toList();
  }

  private static long count(QueueStatus queue, TaskState state) {
    return switch (state) {
      case READY -> queue.ready();
      case SCHEDULED -> queue.scheduled();
      case LEASED -> queue.leased();
      case DEAD -> queue.dead();
    };
  }

  private static String name(TaskState state) {
    return state.name().toLowerCase(Locale.ROOT);
  }

  private static @Nullable String nullIfEmpty(String text) {
    return text.isEmpty() ? null : text;
  }

  private static Object metadata(Shown row) {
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
