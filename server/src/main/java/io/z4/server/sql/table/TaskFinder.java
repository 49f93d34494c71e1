package io.z4.server.sql.table;

import static java.util.Objects.requireNonNull;

import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.read.FoundTask;
import io.z4.core.queue.read.StoredTask;
import io.z4.core.queue.read.StoredTasks;
import io.z4.core.queue.schema.QueueRecord;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.table.KeyRanges.Span;
import java.util.Iterator;
import java.util.List;
import java.util.function.IntFunction;
import java.util.function.LongSupplier;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * One scan for the tasks that a {@link TaskConditions} admits.
 *
 * <p>An order that suits the query, by id or by due time, may cost a lookup for each task, and the
 * order in which tasks are stored may cost a read of the whole queue. No statistic tells which is
 * cheaper. So a scan begins in the first order with a budget, and once that is spent it reads the
 * remaining tasks in the second.
 */
final class TaskFinder {
  /** A task and the name of its queue. */
  record QueuedTask(StoredTask task, String queue) {}

  /** Budgets count rows that are skipped. A costly load counts as this many. */
  private static final int ROWS_PER_LOAD = 30;

  /** A store with up to a thousand tasks in its indexes is always read in the first order. */
  private static final long MIN_BUDGET = 1000 * ROWS_PER_LOAD;

  private final StoredTasks tasks;
  private final QueueTable queues;
  private final StatementContext context;
  private final TaskConditions wanted;
  private final List<Span> sequences;
  private boolean inIdOrder;

  TaskFinder(
      StoredTasks tasks, QueueTable queues, StatementContext context, TaskConditions wanted) {
    this.tasks = tasks;
    this.queues = queues;
    this.context = context;
    this.wanted = wanted;
    sequences = KeyRanges.sequences(wanted.ids());
  }

  Cursor<QueuedTask> scan() {
    return switch (wanted.index()) {
      case ID -> byId();
      case KEY -> byKey();
      case STATE -> byState(task -> true);
    };
  }

  /** Whether the tasks given so far are, in order, those with the lowest ids. */
  boolean isInIdOrder() {
    return inIdOrder;
  }

  private Cursor<QueuedTask> byId() {
    inIdOrder = true;
    IntFunction<@Nullable String> names =
        queues.namesByNumber(wanted.filter(), wanted.layout().queue());
    Predicate<FoundTask> mayBeWanted =
        task -> task.mayBeIn(queue -> names.apply(queue) != null, wanted.states());
    // If an index serves the conditions, the order by id is only a try for a page.
    boolean onTrial = wanted.prefersStateIndex();
    Budget budget = new Budget(onTrial ? 0 : MIN_BUDGET, this::worthOfIdOrder);
    return Cursor.of(sequences)
        .flatMap(span -> timed(bySequence(span.first(), span.last())))
        .switching(
            task ->
                budget.isSpentBy(
                    !task.isCostly()
                        ? (onTrial ? 1 : 0)
                        : mayBeWanted.test(task) ? ROWS_PER_LOAD : 1),
            task -> mayBeWanted.test(task) ? load(task, names) : null,
            next -> {
              inIdOrder = false;
              return onTrial
                  ? byState(task -> task.sequence() >= next.sequence())
                  : asStored(next.sequence(), names);
            });
  }

  /** A page or a range of ids may end early, and so save the reading of all tasks. */
  private long worthOfIdOrder() {
    return wanted.ordered()
        ? wanted.count(queues) / 2
        : wanted.ids() == null ? 0 : wanted.count(queues) / 8;
  }

  /** The tasks from a sequence number on, each read from the table that its row lies in. */
  private Cursor<QueuedTask> asStored(long from, IntFunction<@Nullable String> names) {
    Cursor<QueuedTask> outsideIndexes =
        Cursor.of(wanted.areFinished() ? List.<Span>of() : sequences)
            .map(span -> span.last() < from ? null : span)
            .flatMap(span -> timed(tasks.outsideIndexes(Math.max(from, span.first()), span.last())))
            .map(task -> load(task, names));
    Cursor<QueuedTask> insideIndexes = byState(task -> task.sequence() >= from && task.isInIndex());
    return Cursor.of(List.of(outsideIndexes, insideIndexes)).flatMap(part -> part);
  }

  private Cursor<QueuedTask> byKey() {
    return wanted
        .queues(queues)
        .flatMap(
            queue ->
                Cursor.of(requireNonNull(wanted.keys()))
                    .flatMap(key -> Cursor.of(holders(queue, (String) requireNonNull(key.first()))))
                    .flatMap(sequence -> timed(bySequence(sequence, sequence)))
                    .map(
                        task ->
                            task.mayBeIn(any -> true, wanted.states())
                                ? load(task, any -> queue.name)
                                : null));
  }

  /** A key may have any number of kept tasks, so they are left out if that is possible. */
  private Iterator<Long> holders(QueueRecord queue, String key) {
    boolean onlyPending =
        wanted.states().stream().allMatch(state -> state.isPending() || queue.count(state) == 0);
    return onlyPending
        ? tasks.pendingByKey(queue.number, key)
        : tasks.sequencesByKey(queue.number, key);
  }

  private Cursor<QueuedTask> byState(Predicate<FoundTask> remains) {
    List<Span> times = KeyRanges.dueTimes(wanted.times(), context.zone());
    return wanted
        .queues(queues)
        .flatMap(
            queue ->
                Cursor.of(wanted.states())
                    .flatMap(
                        state ->
                            inState(
                                queue,
                                state,
                                times,
                                task ->
                                    remains.test(task)
                                        && KeyRanges.contains(sequences, task.sequence())))
                    .map(task -> new QueuedTask(task, queue.name)));
  }

  private Cursor<StoredTask> inState(
      QueueRecord queue, TaskState state, List<Span> times, Predicate<FoundTask> isWanted) {
    // The index of leased tasks knows no due time, so one scan serves all ranges.
    int scans =
        queue.count(state) == 0
            ? 0
            : state == TaskState.LEASED ? Math.min(1, times.size()) : times.size();
    Budget budget =
        new Budget(MIN_BUDGET, () -> wanted.times() == null ? 0 : queue.counts.scheduled / 8);
    Cursor.Mapper<FoundTask, StoredTask> load = task -> isWanted.test(task) ? task.load() : null;
    return Cursor.of(times.subList(0, scans))
        .flatMap(span -> timed(tasks.byState(queue.number, state, span.first(), span.last())))
        .switching(
            task -> task.isCostly() && isWanted.test(task) && budget.isSpentBy(ROWS_PER_LOAD),
            load,
            next ->
                timed(tasks.scheduledAsStored(queue.number))
                    .map(
                        task ->
                            !isBefore(task, next) && KeyRanges.contains(times, task.micros())
                                ? load.apply(task)
                                : null));
  }

  private static boolean isBefore(FoundTask a, FoundTask b) {
    return a.micros() == b.micros() ? a.sequence() < b.sequence() : a.micros() < b.micros();
  }

  private Iterator<FoundTask> bySequence(long first, long last) {
    return wanted.areFinished() ? tasks.insideIndexes(first, last) : tasks.bySequence(first, last);
  }

  private @Nullable QueuedTask load(FoundTask found, IntFunction<@Nullable String> names) {
    StoredTask task = found.load();
    String queue = names.apply(task.queueNumber());
    return queue != null && wanted.states().contains(task.state())
        ? new QueuedTask(task, queue)
        : null;
  }

  /**
   * Checks the statement's time at each task, since those that are skipped reach no other cursor.
   */
  private Cursor<FoundTask> timed(Iterator<FoundTask> scan) {
    return () -> {
      context.tick();
      return scan.hasNext() ? scan.next() : null;
    };
  }

  /**
   * A limit on work. Its second part takes reads to find out, so it is asked for only when needed.
   */
  private static final class Budget {
    private long left;
    private @Nullable LongSupplier more;

    Budget(long first, LongSupplier more) {
      left = first;
      this.more = more;
    }

    boolean isSpentBy(long cost) {
      left -= cost;
      if (left < 0 && more != null) {
        left += more.getAsLong();
        more = null;
      }
      return left < 0;
    }
  }
}
