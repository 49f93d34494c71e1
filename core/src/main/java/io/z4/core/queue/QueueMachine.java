package io.z4.core.queue;

import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Applies batches to the tables. The same batches give the same tables and results on every peer.
 * Owned by one thread.
 *
 * <p>The limits here decide results, so they are part of the log's format.
 */
public final class QueueMachine {
  /** Each queue costs every peer some heap. */
  public static final int MAX_QUEUES = 100_000;

  /** Bounds the bodies that the leases of one batch load. The task that passes it is the last. */
  private static final long MAX_LEASED_BYTES = 4 << 20;

  /** Bounds how many due tasks the pushes of one batch let go ahead of them. */
  private static final int MAX_ADVANCED_BY_PUSHES = 1000;

  private static final Result DONE = new Result.Done();

  private final Tables tables;
  private final Counters counters;
  private final Map<String, TaskQueue> queues = new HashMap<>();
  private final NavigableMap<byte[], TaskQueue> queuesInOrder =
      new TreeMap<>(Arrays::compareUnsigned);
  private final Set<TaskQueue> unsaved = new LinkedHashSet<>();
  private final List<Outcome.EndedLease> endedLeases = new ArrayList<>();

  /** Continues from the tables as {@link #save} left them. */
  public QueueMachine(Tables tables) {
    this.tables = tables;
    counters = Counters.load(tables);
    tables.scan(
        Table.QUEUES,
        new byte[] {0},
        Keys.afterQueues(),
        (key, value) -> {
          add(QueueRecord.decode(key, value));
          return true;
        });
  }

  public Outcome apply(Batch batch) {
    Step step = new Step(batch.nowMicros());
    List<Result> results = new ArrayList<>(batch.commands().size());
    for (Command command : batch.commands()) {
      results.add(command.accept(step));
    }
    List<Outcome.Touched> touched = new ArrayList<>(step.touched.size());
    for (TaskQueue queue : step.touched) {
      touched.add(new Outcome.Touched(queue.record.status(), queue.wakeMicros()));
    }
    unsaved.addAll(step.touched);
    Outcome outcome = new Outcome(batch.proposal(), results, List.copyOf(endedLeases), touched);
    endedLeases.clear();
    return outcome;
  }

  /** Writes the counts kept in memory. Only then do the tables hold the whole state. */
  public void save() {
    counters.save(tables);
    for (TaskQueue queue : unsaved) {
      tables.put(Table.QUEUES, Keys.queue(queue.record.name), queue.record.encode());
    }
    unsaved.clear();
  }

  public @Nullable Task task(String queueName, TaskId id) {
    TaskQueue queue = queues.get(queueName);
    TaskRecord task = queue == null ? null : queue.find(id);
    return task == null ? null : task.toTask(queueName, task.body(tables));
  }

  public QueueStatus queue(String name) {
    TaskQueue queue = queues.get(name);
    return queue == null ? QueueStatus.unknown(name) : queue.record.status();
  }

  /** The first queues whose names come after {@code after} in byte order. */
  public List<QueueStatus> queues(String after, int limit) {
    List<QueueStatus> page = new ArrayList<>();
    for (TaskQueue queue : queuesInOrder.tailMap(Keys.queue(after), false).values()) {
      if (page.size() == limit) {
        break;
      }
      page.add(queue.record.status());
    }
    return page;
  }

  /** Since when the queue's oldest ready task has waited, or {@link Micros#NEVER}. */
  public long readySinceMicros(String name) {
    TaskQueue queue = queues.get(name);
    return queue == null ? Micros.NEVER : queue.readySinceMicros();
  }

  private TaskQueue add(QueueRecord record) {
    TaskQueue queue = new TaskQueue(record, tables, counters, endedLeases::add);
    queues.put(record.name, queue);
    queuesInOrder.put(Keys.queue(record.name), queue);
    return queue;
  }

  /** Applies the commands of one batch. */
  private final class Step implements Command.Handler<Result> {
    private final long nowMicros;
    private final Set<TaskQueue> touched = new LinkedHashSet<>();
    private long leasedBytes;
    private int advancedByPushes;

    Step(long nowMicros) {
      this.nowMicros = nowMicros;
    }

    @Override
    public Result push(Command.Push push) {
      TaskQueue queue = findOrCreate(push.queue());
      if (queue == null) {
        return tooManyQueues();
      }
      // Tasks that fell due before this push go before it, even if their timer is late.
      if (queue.wakeMicros() < nowMicros) {
        advancedByPushes += queue.advance(MAX_ADVANCED_BY_PUSHES - advancedByPushes, nowMicros);
      }
      Instant time = push.scheduleTime();
      if (time == null && push.delayMicros() > 0) {
        time =
            Micros.toInstant(nowMicros + Math.min(push.delayMicros(), Micros.LATEST - nowMicros));
      }
      return new Result.Pushed(queue.push(push.body(), time, nowMicros));
    }

    @Override
    public Result remove(Command.Remove remove) {
      TaskQueue queue = find(remove.queue());
      TaskRecord task = queue == null ? null : queue.find(remove.id());
      if (queue != null && task != null) {
        queue.remove(task);
      }
      return new Result.Removed(task != null);
    }

    @Override
    public Result lease(Command.Lease lease) {
      TaskQueue queue = find(lease.queue());
      if (queue == null) {
        return new Result.Leased(List.of());
      }
      long maxBytes = Math.min(lease.maxBytes(), MAX_LEASED_BYTES - leasedBytes);
      List<Task> tasks = queue.lease(lease.maxTasks(), maxBytes, nowMicros);
      for (Task task : tasks) {
        leasedBytes += task.body().size();
      }
      return new Result.Leased(tasks);
    }

    @Override
    public Result release(Command.Release release) {
      TaskQueue queue = find(release.queue());
      TaskRecord task = queue == null ? null : queue.find(release.id());
      if (queue != null
          && task != null
          && task.state == TaskState.LEASED
          && task.lease == release.lease()) {
        queue.release(task, release.countAttempt());
      }
      return DONE;
    }

    @Override
    public Result advance(Command.Advance advance) {
      TaskQueue queue = find(advance.queue());
      if (queue != null) {
        queue.advance(advance.maxTasks(), nowMicros);
      }
      return DONE;
    }

    @Override
    public Result configure(Command.Configure configure) {
      TaskQueue queue = findOrCreate(configure.queue());
      if (queue == null) {
        return tooManyQueues();
      }
      Map<Setting, Long> settings = new HashMap<>(queue.record.settings);
      settings.putAll(configure.settings());
      queue.record.settings = Map.copyOf(settings);
      return new Result.Configured(queue.record.status());
    }

    @Override
    public Result takeOver(Command.TakeOver takeOver) {
      counters.origin = takeOver.origin();
      counters.lastOrphanLease = counters.lastLease;
      counters.orphanDeadlineMicros = nowMicros + takeOver.graceMicros();
      for (TaskQueue queue : queuesInOrder.values()) {
        queue.record.orphans = queue.record.leased;
        touched.add(queue);
      }
      return DONE;
    }

    private @Nullable TaskQueue find(String name) {
      TaskQueue queue = queues.get(name);
      if (queue != null) {
        touched.add(queue);
      }
      return queue;
    }

    private @Nullable TaskQueue findOrCreate(String name) {
      if (queues.size() < MAX_QUEUES && !queues.containsKey(name)) {
        add(new QueueRecord(name, ++counters.lastQueue));
      }
      return find(name);
    }

    private Result tooManyQueues() {
      return new Result.Exhausted(
          "the cluster has its limit of " + MAX_QUEUES + " queues; use one that exists");
    }
  }
}
