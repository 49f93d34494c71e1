package io.z4.core.queue;

import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Predicate;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** The rules of the queue, written again as plainly as can be: lists, searched from end to end. */
final class QueueModel implements Command.Handler<Result> {
  private static final class Item {
    TaskId id;
    Body body;
    Instant created;
    Instant scheduleTime;
    Instant lastRetry;
    int attempt;
    long lease;
    long deadline;
    boolean orphan;
  }

  private static final class Line {
    final Map<Setting, Long> settings = new HashMap<>();
    final List<Item> scheduled = new ArrayList<>();

    /** Ready and leased tasks, in the order in which they became ready. */
    final List<Item> due = new ArrayList<>();

    TaskId lastScheduled;
    TaskId lastUnscheduled;

    Stream<Item> leased() {
      return due.stream()
          .filter(item -> item.lease != 0)
          .sorted(
              Comparator.<Item>comparingLong(item -> item.deadline)
                  .thenComparingLong(item -> item.id.sequence()));
    }
  }

  final List<Outcome.EndedLease> endedLeases = new ArrayList<>();
  private final Map<String, Line> lines = new TreeMap<>();
  private long now;
  private long pushes;
  private long leases;
  private long origin;
  private long orphanDeadline;

  List<Result> apply(Batch batch) {
    now = batch.nowMicros();
    endedLeases.clear();
    return batch.commands().stream().map(command -> command.accept(this)).toList();
  }

  List<Task> tasks(String queue) {
    Line line = line(queue);
    return Stream.concat(line.due.stream(), line.scheduled.stream())
        .map(item -> task(queue, item))
        .toList();
  }

  QueueStatus status(String queue) {
    Line line = line(queue);
    long leased = line.leased().count();
    return new QueueStatus(
        queue,
        Map.copyOf(line.settings),
        line.due.size() - leased,
        line.scheduled.size(),
        leased,
        line.lastScheduled,
        line.lastUnscheduled);
  }

  /** The earliest time after which an advance has work. */
  long wakeMicros(String queue) {
    Line line = line(queue);
    return LongStream.concat(
            line.scheduled.stream().mapToLong(item -> Micros.of(item.scheduleTime)),
            line.leased()
                .mapToLong(
                    item -> item.orphan ? Math.min(item.deadline, orphanDeadline) : item.deadline))
        .min()
        .orElse(Micros.NEVER);
  }

  @Override
  public Result push(Command.Push push) {
    lines.putIfAbsent(push.queue(), new Line());
    advance(new Command.Advance(push.queue(), Integer.MAX_VALUE));
    Item item = new Item();
    item.id = new TaskId(++pushes, origin);
    item.body = push.body();
    item.created = Micros.toInstant(now);
    item.scheduleTime = push.scheduleTime();
    if (item.scheduleTime == null && push.delayMicros() > 0) {
      item.scheduleTime = item.created.plus(push.delayMicros(), ChronoUnit.MICROS);
    }
    Line line = line(push.queue());
    boolean due = item.scheduleTime == null || item.scheduleTime.isBefore(item.created);
    (due ? line.due : line.scheduled).add(item);
    return new Result.Pushed(task(push.queue(), item));
  }

  @Override
  public Result remove(Command.Remove remove) {
    Line line = line(remove.queue());
    Predicate<Item> named = item -> item.id.equals(remove.id());
    line.leased().filter(named).toList().forEach(this::endLease);
    return new Result.Removed(line.due.removeIf(named) || line.scheduled.removeIf(named));
  }

  @Override
  public Result lease(Command.Lease lease) {
    Line line = line(lease.queue());
    List<Task> tasks = new ArrayList<>();
    long bytes = 0;
    for (Item item : line.due) {
      if (item.lease == 0 && tasks.size() < lease.maxTasks() && bytes < lease.maxBytes()) {
        item.lease = ++leases;
        item.deadline =
            now + line.settings.getOrDefault(Setting.ACK_DEADLINE_SECONDS, 300L) * 1000000;
        item.lastRetry = ++item.attempt > 1 ? Micros.toInstant(now) : null;
        if (item.scheduleTime == null) {
          line.lastUnscheduled = item.id;
        } else {
          line.lastScheduled = item.id;
        }
        tasks.add(task(lease.queue(), item));
        bytes += item.body.size();
      }
    }
    return new Result.Leased(tasks);
  }

  @Override
  public Result release(Command.Release release) {
    for (Item item : line(release.queue()).leased().toList()) {
      if (item.id.equals(release.id()) && item.lease == release.lease()) {
        endLease(item);
        item.attempt -= release.countAttempt() ? 0 : 1;
        item.lastRetry = item.attempt > 1 ? item.lastRetry : null;
      }
    }
    return new Result.Done();
  }

  @Override
  public Result advance(Command.Advance advance) {
    Line line = line(advance.queue());
    List<Item> ended =
        Stream.concat(
                line.leased().filter(item -> item.deadline < now),
                line.leased().filter(item -> item.orphan && orphanDeadline < now))
            .distinct()
            .limit(advance.maxTasks())
            .toList();
    ended.forEach(this::endLease);
    List<Item> due =
        line.scheduled.stream()
            .filter(item -> Micros.of(item.scheduleTime) < now)
            .sorted(Comparator.comparingLong(item -> Micros.of(item.scheduleTime)))
            .limit((long) advance.maxTasks() - ended.size())
            .toList();
    line.scheduled.removeAll(due);
    line.due.addAll(due);
    return new Result.Done();
  }

  @Override
  public Result configure(Command.Configure configure) {
    lines.putIfAbsent(configure.queue(), new Line());
    line(configure.queue()).settings.putAll(configure.settings());
    return new Result.Configured(status(configure.queue()));
  }

  @Override
  public Result takeOver(Command.TakeOver takeOver) {
    origin = takeOver.origin();
    orphanDeadline = now + takeOver.graceMicros();
    lines.values().stream().flatMap(Line::leased).forEach(item -> item.orphan = true);
    return new Result.Done();
  }

  private void endLease(Item item) {
    endedLeases.add(new Outcome.EndedLease(item.id, item.lease));
    item.lease = 0;
    item.orphan = false;
  }

  private Line line(String queue) {
    return lines.getOrDefault(queue, new Line());
  }

  private Task task(String queue, Item item) {
    TaskState waiting = line(queue).due.contains(item) ? TaskState.READY : TaskState.SCHEDULED;
    return new Task(
        item.id,
        queue,
        item.lease == 0 ? waiting : TaskState.LEASED,
        item.created,
        item.scheduleTime,
        item.lastRetry,
        item.attempt,
        item.lease,
        item.body);
  }
}
