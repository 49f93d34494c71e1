package io.z4.server.simulation;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;

/**
 * Follows the queue of the {@link Workers} through the log, and checks fencing, follow-ups, keys,
 * cancels, limits, stages and expiry.
 */
final class WorkAudit {
  /** The metadata that repeats a task's key. */
  static final String KEY = "key";

  private final World world;

  /** The queue's tasks as of the latest entry, the kept ones too. */
  private Map<TaskId, Task> tasks = Map.of();

  /** Each task's leases that a consumer may have seen, the latest first. */
  private final Map<TaskId, Deque<Long>> leases = new HashMap<>();

  /** The deadline of each lease that has not ended. */
  private final Map<Long, Long> deadlines = new HashMap<>();

  private final Set<Long> answeredLeases = new HashSet<>();
  private final Set<TaskId> completed = new HashSet<>();
  private final Set<TaskId> cancelled = new HashSet<>();
  private final Set<String> stored = new HashSet<>();
  private final Set<String> followUpsDue = new HashSet<>();

  WorkAudit(World world) {
    this.world = world;
  }

  List<Task> pending() {
    return tasks.values().stream().filter(task -> task.state().isPending()).toList();
  }

  boolean isEmpty() {
    return tasks.isEmpty();
  }

  long latestLease(TaskId id) {
    return Objects.requireNonNullElse(leases.getOrDefault(id, new ArrayDeque<>()).peek(), 0L);
  }

  /** A client has been told that its answer to a delivery has counted. */
  void confirmed(Task delivery) {
    if (!answeredLeases.contains(delivery.lease())) {
      violate(delivery, "had an answer confirmed that did not count under its own lease");
    }
  }

  void cancelConfirmed(Task task) {
    cancelled.add(task.id());
  }

  void applied(Batch batch, Outcome outcome, QueueMachine machine) {
    if (outcome.touched().stream()
        .noneMatch(touched -> touched.queue().name().equals(Workers.QUEUE))) {
      return;
    }
    Map<TaskId, Task> before = tasks;
    tasks = new LinkedHashMap<>();
    machine
        .tasks(
            Workers.QUEUE,
            EnumSet.allOf(TaskState.class),
            TaskFilter.ALL,
            TaskCursor.START,
            Integer.MAX_VALUE)
        .tasks()
        .forEach(task -> tasks.put(task.id(), task));
    Set<Long> excused = new HashSet<>();
    for (int i = 0; i < batch.commands().size(); i++) {
      follow(batch.commands().get(i), outcome.results().get(i), batch.nowMicros(), excused);
    }
    for (Outcome.LeaseId ended : outcome.endedLeases()) {
      Long deadline = deadlines.remove(ended.lease());
      if (deadline != null && deadline >= batch.nowMicros() && !excused.contains(ended.lease())) {
        world.violate(
            "the received lease "
                + ended.lease()
                + " has ended before its deadline, without an answer");
      }
    }
    tasks.values().stream().filter(task -> !before.containsKey(task.id())).forEach(this::checkNew);
    followUpsDue.forEach(
        content -> world.violate(content + " is not stored, though its Complete has counted"));
    before.values().stream()
        .filter(task -> !tasks.containsKey(task.id()))
        .forEach(task -> checkGone(task, batch));
    checkExclusions();
  }

  /** Adds to {@code excused} the lease that the command ends. */
  private void follow(Command command, Result result, long nowMicros, Set<Long> excused) {
    if (command instanceof Command.Receive receive && receive.queues().contains(Workers.QUEUE)) {
      ((Result.Leased) result)
          .tasks()
          .forEach(task -> leased(task, nowMicros + receive.terms().micros()));
    } else if (!(command instanceof Command.OnTask onTask)
        || !onTask.queue().equals(Workers.QUEUE)
        || result instanceof Result.Refused
        || result instanceof Result.Missing) {
      return;
    } else if (command instanceof Command.Unsend unsend) {
      leases.get(unsend.id()).remove(unsend.lease());
      excused.add(unsend.lease());
    } else if (command instanceof Command.Heartbeat heartbeat) {
      answered(heartbeat.id(), heartbeat.lease(), false, excused);
      deadlines.put(heartbeat.lease(), nowMicros + heartbeat.micros());
    } else if (command instanceof Command.Fail fail) {
      answered(fail.id(), fail.lease(), false, excused);
      excused.add(fail.lease());
    } else if (command instanceof Command.GiveBack giveBack) {
      answered(giveBack.id(), giveBack.lease(), false, excused);
      excused.add(giveBack.lease());
    } else if (command instanceof Command.Complete complete) {
      answered(complete.id(), complete.lease(), true, excused);
      excused.add(complete.lease());
      complete
          .pushes()
          .forEach(push -> followUpsDue.add(UTF_8.decode(push.body().payload()).toString()));
      if (!completed.add(complete.id())) {
        world.violate("task " + complete.id() + " was completed twice");
      }
    }
  }

  private void answered(TaskId id, long lease, boolean mayBeLate, Set<Long> endedInEntry) {
    answeredLeases.add(lease);
    if (lease != latestLease(id)
        || endedInEntry.contains(lease)
        || !(mayBeLate || deadlines.containsKey(lease))) {
      world.violate("an answer has counted under the stale lease " + lease);
    }
  }

  private void leased(Task task, long deadlineMicros) {
    leases.computeIfAbsent(task.id(), first -> new ArrayDeque<>()).push(task.lease());
    deadlines.put(task.lease(), deadlineMicros);
    if (cancelled.contains(task.id())) {
      violate(task, "was leased after its cancel was confirmed");
    }
    if (pending().stream()
        .anyMatch(member -> task.options().after().contains(member.options().stage()))) {
      violate(task, "was leased while its stage had a pending member");
    }
  }

  private void checkNew(Task task) {
    String content = Ledger.content(task);
    if (!stored.add(content)) {
      violate(task, "was stored twice");
    } else if (content.endsWith(Workers.FOLLOW_UP) && !followUpsDue.remove(content)) {
      violate(task, "was stored without its Complete");
    }
  }

  private void checkGone(Task task, Batch batch) {
    Instant finishedAt = task.history().finishedAt();
    boolean expired =
        finishedAt != null
            && Micros.of(finishedAt.plusSeconds(Workers.KEEP_SECONDS)) < batch.nowMicros();
    boolean shed = batch.commands().stream().anyMatch(Command.ShedFinished.class::isInstance);
    boolean mayBeReplaced = finishedAt == null && !task.options().key().isEmpty();
    if (!expired && !shed && !mayBeReplaced) {
      violate(task, "has gone before its time");
    }
  }

  private void checkExclusions() {
    Map<List<Object>, Integer> counts = new HashMap<>();
    for (Task task : pending()) {
      boolean leased = task.state() == TaskState.LEASED;
      String key = task.body().metadata().get(KEY);
      // A leased task may have been replaced by one that waits for it.
      if (!key.isEmpty() && counts.merge(List.of(key, leased), 1, Integer::sum) > 1) {
        violate(task, "shares its key with another");
      }
      if (leased
          && counts.merge(List.of(task.options().tenant()), 1, Integer::sum)
              > Workers.TENANT_MAX_LEASED) {
        violate(task, "is leased beyond its tenant's limit");
      }
    }
  }

  private void violate(Task task, String what) {
    world.violate(Ledger.content(task) + " " + what);
  }
}
