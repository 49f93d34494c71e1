package io.z4.core.queue;

import io.z4.core.queue.ModelQueue.Item;
import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.command.Schedule;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.BiConsumer;
import java.util.stream.Stream;

/** The rules of the queue, written again as plainly as can be. It is for a few tasks at a time. */
public final class QueueModel implements Command.Handler<Result> {
  private static final Result DONE = new Result.Done();

  final List<Outcome.LeaseId> endedLeases = new ArrayList<>();
  private final Map<String, ModelQueue> queues = new TreeMap<>();
  private final ModelSchedules schedules = new ModelSchedules(this);
  long now;
  private long pushes;
  private long places;
  private long leases;
  private long origin;
  private long orphanDeadline;

  public List<Result> apply(Batch batch) {
    now = batch.nowMicros();
    endedLeases.clear();
    return batch.commands().stream().map(command -> command.accept(this)).toList();
  }

  ModelQueue queue(String name) {
    return queues.getOrDefault(name, new ModelQueue(name));
  }

  Collection<Schedule> schedules() {
    return schedules.byName.values();
  }

  /** By state, and then by time. */
  List<Task> tasks(String name) {
    ModelQueue queue = queue(name);
    return Arrays.stream(TaskState.values())
        .flatMap(state -> queue.in(state).stream())
        .map(queue::task)
        .toList();
  }

  /** The earliest time after which an advance has work on a task. */
  long wakeMicros(String name) {
    long wake = Micros.NEVER;
    for (Item item : queue(name).items) {
      boolean timed = item.state == TaskState.SCHEDULED || item.state == TaskState.LEASED;
      wake = Math.min(wake, timed ? item.sortTime() : Micros.NEVER);
      wake = Math.min(wake, item.orphan ? orphanDeadline : Micros.NEVER);
      wake = Math.min(wake, item.mayExpire() ? item.expires : Micros.NEVER);
    }
    return wake;
  }

  @Override
  public Result push(Command.Push push) {
    ModelQueue queue = queues.computeIfAbsent(push.queue(), ModelQueue::new);
    String key = push.options().dedupKey();
    if (queue.isLive(queue.keys.get(key), now)) {
      return new Result.Duplicate(queue.keys.get(key).id());
    } else if (wouldOverflow(queue, 1)) {
      return full(queue);
    }
    advanceTasks(queue, Integer.MAX_VALUE);
    Item item = new Item();
    item.id = new TaskId(++pushes, origin);
    item.body = push.body();
    item.options = push.options();
    item.created = now;
    item.expires = push.options().ttlSeconds() > 0 ? 0 : Micros.NEVER;
    boolean delayed = push.scheduleTime() == null && push.delayMicros() > 0;
    setTime(
        queue, item, delayed ? Micros.toInstant(now + push.delayMicros()) : push.scheduleTime());
    queue.items.add(item);
    if (!key.isEmpty() && queue.setting(Setting.DEDUP_WINDOW_SECONDS) > 0) {
      queue.keys.put(key, new ModelQueue.Key(item.id, now));
    }
    return new Result.Pushed(queue.task(item));
  }

  @Override
  public Result pushAll(Command.PushAll all) {
    List<Command.Push> fresh = new ArrayList<>();
    for (Command.Push push : all.pushes()) {
      ModelQueue queue = queue(push.queue());
      String key = push.options().dedupKey();
      List<Command.Push> earlier =
          fresh.stream().filter(other -> other.queue().equals(push.queue())).toList();
      boolean repeated =
          !key.isEmpty()
              && queue.setting(Setting.DEDUP_WINDOW_SECONDS) > 0
              && earlier.stream().anyMatch(other -> other.options().dedupKey().equals(key));
      if (!repeated && !queue.isLive(queue.keys.get(key), now)) {
        fresh.add(push);
        if (wouldOverflow(queue, earlier.size() + 1)) {
          return full(queue);
        }
      }
    }
    return new Result.PushedAll(all.pushes().stream().map(this::push).toList());
  }

  private static boolean wouldOverflow(ModelQueue queue, int more) {
    return queue.setting(Setting.MAX_TASKS) > 0
        && queue.items.size() + more > queue.setting(Setting.MAX_TASKS);
  }

  private static Result full(ModelQueue queue) {
    return new Result.Exhausted(
        "the queue would pass its max_tasks of " + queue.setting(Setting.MAX_TASKS));
  }

  @Override
  public Result remove(Command.Remove remove) {
    ModelQueue queue = queue(remove.queue());
    Optional<Item> item = queue.find(remove.id());
    item.ifPresent(found -> remove(queue, found));
    return new Result.Removed(item.isPresent());
  }

  private void remove(ModelQueue queue, Item item) {
    endLease(item);
    queue.items.remove(item);
    queue.lines.remove(item);
  }

  @Override
  public Result lease(Command.Lease lease) {
    ModelQueue queue = queue(lease.queue());
    List<Task> tasks = new ArrayList<>();
    long bytes = 0;
    boolean lineMoved = false;
    for (Item item :
        queue.competing().subList(0, (int) Math.min(lease.maxTasks(), queue.deliverable(now)))) {
      boolean expired = item.mayExpire() && item.expires < now;
      if (bytes >= lease.maxBytes() || lineMoved) {
        break;
      } else if (expired || queue.isExhausted(item)) {
        lineMoved = queue.isHead(item);
        bury(queue, item, expired);
        continue;
      }
      item.state = TaskState.LEASED;
      item.lease = ++leases;
      item.deadline = now + queue.setting(Setting.ACK_DEADLINE_SECONDS) * 1_000_000;
      item.lastRetry = ++item.attempt > 1 ? Micros.toInstant(now) : null;
      queue.lastUnscheduled = item.time == null ? item.id : queue.lastUnscheduled;
      queue.lastScheduled = item.time == null ? queue.lastScheduled : item.id;
      tasks.add(queue.task(item));
      bytes += item.body.size() + item.error.length();
    }
    queue.spend(tasks.size(), now);
    return new Result.Leased(tasks);
  }

  @Override
  public Result release(Command.Release release) {
    return withLease(
        release.queue(),
        release.id(),
        release.lease(),
        (queue, item) -> release(queue, item, release.countAttempt()));
  }

  private void release(ModelQueue queue, Item item, boolean counted) {
    endLease(item);
    setAttempt(item, item.attempt - (counted ? 0 : 1));
    item.state = TaskState.READY;
    if (queue.isExhausted(item)) {
      bury(queue, item, false);
    }
  }

  @Override
  public Result nack(Command.Nack nack) {
    return withLease(
        nack.queue(),
        nack.id(),
        nack.lease(),
        (queue, item) -> {
          endLease(item);
          String error = nack.error().isEmpty() ? item.error : nack.error();
          long delay =
              nack.delayMicros() >= 0
                  ? nack.delayMicros()
                  : Setting.backOffMicros(queue.settings, item.attempt, nack.jitter());
          if (queue.isExhausted(item)) {
            bury(queue, item, false);
          } else if (delay == 0) {
            makeReady(queue, item);
          } else {
            setTime(queue, item, Micros.toInstant(now + delay));
          }
          item.error = error;
        });
  }

  @Override
  public Result extend(Command.Extend extend) {
    return withLease(
        extend.queue(),
        extend.id(),
        extend.lease(),
        (queue, item) -> {
          leases++;
          item.deadline = now + extend.micros();
          item.orphan = false;
        });
  }

  @Override
  public Result reschedule(Command.Reschedule reschedule) {
    ModelQueue queue = queue(reschedule.queue());
    Item item = queue.find(reschedule.id()).orElse(null);
    if (item == null) {
      return new Result.Missing();
    } else if (item.state != TaskState.DEAD) {
      endLease(item);
      queue.lines.removeIf(other -> other == item && !queue.isHead(item));
      setAttempt(
          item,
          queue.isExhausted(item) ? (int) queue.setting(Setting.MAX_ATTEMPTS) - 1 : item.attempt);
      setTime(
          queue, item, Objects.requireNonNullElse(reschedule.time(), Micros.toInstant(now - 1)));
    }
    return new Result.Changed(queue.task(item), item.state != TaskState.DEAD);
  }

  @Override
  public Result redrive(Command.Redrive redrive) {
    ModelQueue queue = queue(redrive.queue());
    Optional<Item> dead = queue.find(redrive.id()).filter(item -> item.state == TaskState.DEAD);
    dead.ifPresent(item -> redrive(queue, item));
    return dead.isPresent() ? DONE : new Result.Missing();
  }

  private void redrive(ModelQueue queue, Item item) {
    setAttempt(item, 0);
    item.expires = Micros.NEVER;
    makeReady(queue, item);
  }

  /** Only a first step, which is the last for so few tasks. */
  @Override
  public Result sweep(Command.Sweep sweep) {
    ModelQueue queue = queue(sweep.queue());
    long bound = (sweep.action() == Command.Sweep.Action.REDRIVE) ? places : pushes;
    Set<TaskState> states =
        (sweep.action() == Command.Sweep.Action.REDRIVE)
            ? Set.of(TaskState.DEAD)
            : new TreeSet<>(sweep.states());
    List<Item> items = states.stream().flatMap(state -> queue.in(state).stream()).toList();
    for (Item item : items) {
      if ((sweep.action() == Command.Sweep.Action.REDRIVE)) {
        redrive(queue, item);
      } else {
        remove(queue, item);
      }
    }
    return new Result.Swept(items.size(), bound, null);
  }

  @Override
  public Result advance(Command.Advance advance) {
    ModelQueue queue = queue(advance.queue());
    int left = advanceTasks(queue, advance.maxTasks());
    queue
        .keys
        .values()
        .removeAll(
            queue.oldestKeys().stream()
                .filter(key -> !queue.isLive(key, now))
                .limit(left)
                .toList());
    return DONE;
  }

  /** Returns what is left of the budget. */
  private int advanceTasks(ModelQueue queue, int budget) {
    List<Item> leased = queue.in(TaskState.LEASED);
    List<Item> ended =
        Stream.concat(
                leased.stream().filter(item -> item.deadline < now),
                leased.stream().filter(item -> item.orphan && orphanDeadline < now))
            .distinct()
            .limit(budget)
            .toList();
    ended.forEach(item -> release(queue, item, true));
    int left = budget - ended.size();
    List<Item> due =
        queue.in(TaskState.SCHEDULED).stream()
            .filter(item -> item.due() < now)
            .limit(left)
            .toList();
    due.forEach(item -> makeReady(queue, item));
    left -= due.size();
    List<Item> expired =
        queue.items.stream()
            .filter(item -> item.mayExpire() && item.expires < now)
            .sorted(Comparator.comparingLong(item -> item.expires))
            .limit(left)
            .toList();
    expired.forEach(item -> bury(queue, item, true));
    return left - expired.size();
  }

  @Override
  public Result configure(Command.Configure configure) {
    ModelQueue queue = queues.computeIfAbsent(configure.queue(), ModelQueue::new);
    queue.spend(0, now);
    queue.settings.putAll(configure.settings());
    return new Result.Configured(queue.status(now));
  }

  @Override
  public Result drop(Command.Drop drop) {
    ModelQueue queue = queue(drop.queue());
    queue
        .keys
        .values()
        .removeAll(
            queue.oldestKeys().stream()
                .takeWhile(key -> key.id().sequence() <= drop.bound())
                .toList());
    queue.settings.clear();
    queue.spend(0, now);
    queue.lastScheduled = null;
    queue.lastUnscheduled = null;
    if (queue.items.isEmpty() && queue.keys.isEmpty()) {
      queues.remove(drop.queue());
    }
    return DONE;
  }

  @Override
  public Result schedule(Command.ScheduleCommand command) {
    return schedules.apply(command.name(), command.change());
  }

  @Override
  public Result takeOver(Command.TakeOver takeOver) {
    origin = takeOver.origin();
    orphanDeadline = now + takeOver.graceMicros();
    queues
        .values()
        .forEach(queue -> queue.in(TaskState.LEASED).forEach(item -> item.orphan = true));
    return DONE;
  }

  @Override
  public Result mark(Command.Mark mark) {
    return DONE;
  }

  private Result withLease(
      String name, TaskId id, long lease, BiConsumer<ModelQueue, Item> change) {
    ModelQueue queue = queue(name);
    Optional<Item> held = queue.find(id).filter(item -> item.lease == lease && lease != 0);
    held.ifPresent(item -> change.accept(queue, item));
    return held.isPresent() ? DONE : new Result.Missing();
  }

  private void setTime(ModelQueue queue, Item item, Instant time) {
    item.time = time;
    item.state = TaskState.SCHEDULED;
    if (item.expires != Micros.NEVER) {
      item.expires = Math.max(now, item.due()) + item.options.ttlSeconds() * 1_000_000;
    }
    if (time == null || item.due() < now) {
      makeReady(queue, item);
    }
  }

  private void makeReady(ModelQueue queue, Item item) {
    item.state = TaskState.READY;
    item.place = ++places;
    if (!item.options.groupKey().isEmpty() && !queue.lines.contains(item)) {
      queue.lines.add(item);
    }
  }

  private void bury(ModelQueue queue, Item item, boolean expired) {
    item.state = TaskState.DEAD;
    item.place = ++places;
    item.error =
        expired ? "expired" : item.error.isEmpty() ? "the lease ended without an ack" : item.error;
    queue.lines.remove(item);
  }

  private static void setAttempt(Item item, int attempt) {
    item.attempt = attempt;
    item.lastRetry = attempt > 1 ? item.lastRetry : null;
  }

  private void endLease(Item item) {
    if (item.lease != 0) {
      endedLeases.add(new Outcome.LeaseId(item.id, item.lease));
    }
    item.lease = 0;
    item.orphan = false;
  }

  @Override
  public Result unsend(Command.Unsend command) {
    throw new UnsupportedOperationException();
  }

  @Override
  public Result delete(Command.Delete command) {
    throw new UnsupportedOperationException();
  }

  @Override
  public Result keyed(Command.Keyed command) {
    throw new UnsupportedOperationException();
  }

  @Override
  public Result receive(Command.Receive command) {
    throw new UnsupportedOperationException();
  }

  @Override
  public Result complete(Command.Complete command) {
    throw new UnsupportedOperationException();
  }

  @Override
  public Result fail(Command.Fail command) {
    throw new UnsupportedOperationException();
  }

  @Override
  public Result giveBack(Command.GiveBack command) {
    throw new UnsupportedOperationException();
  }

  @Override
  public Result heartbeat(Command.Heartbeat command) {
    throw new UnsupportedOperationException();
  }

  @Override
  public Result cancel(Command.Cancel command) {
    throw new UnsupportedOperationException();
  }

  @Override
  public Result configureTenant(Command.ConfigureTenant command) {
    throw new UnsupportedOperationException();
  }

  @Override
  public Result cancelStage(Command.CancelStage command) {
    throw new UnsupportedOperationException();
  }

  @Override
  public Result settleStages(Command.SettleStages command) {
    throw new UnsupportedOperationException();
  }

  @Override
  public Result shedFinished(Command.ShedFinished command) {
    throw new UnsupportedOperationException();
  }
}
