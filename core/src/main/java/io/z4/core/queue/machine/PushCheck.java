package io.z4.core.queue.machine;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.schema.KeyHolders;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.StageRecord;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TaskRecord;
import io.z4.core.queue.schema.TaskRows;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Judges a list of pushes before any is made, so that they are made all or not at all. It changes
 * nothing, and remembers instead what the earlier pushes of the list would have changed.
 */
final class PushCheck {
  /** The search for a circle reads at most this many links between stages for one command. */
  private static final int MAX_LINKS = 25_000;

  private record Name(String queue, String key) {}

  /**
   * The task with which a push of its key conflicts. If it {@code runsOn}, replacing it frees no
   * room.
   */
  private record Holder(String stage, boolean runsOn) {}

  private final MachineState state;
  private final @Nullable TaskRecord ending;
  private final Set<String> newQueues = new HashSet<>();
  private final Map<TaskQueue, Integer> growth = new HashMap<>();
  private final Set<Name> dedupKeys = new HashSet<>();
  private final Map<Name, Holder> holders = new HashMap<>();

  /** Stages that do not exist yet have negative numbers. */
  private final Map<String, Long> newStages = new HashMap<>();

  /** For each stage, those on which its new members wait; and all of the latter. */
  private final Map<Long, Set<Long>> newLinks = new HashMap<>();

  private final Set<Long> newlyAwaited = new HashSet<>();
  private int linksRead;

  /** {@code ending} is a task that will have finished before the pushes are made. */
  PushCheck(MachineState state, @Nullable TaskRecord ending) {
    this.state = state;
    this.ending = ending;
  }

  /** Returns why the pushes cannot be made, or null if they can. */
  @Nullable Result refusal(List<Command.Push> pushes) {
    for (Command.Push push : pushes) {
      Result refusal = refusal(push);
      if (refusal != null) {
        return refusal;
      }
    }
    return state.queues.size() + newQueues.size() > state.limits.maxQueues()
        ? state.queues.tooMany()
        : null;
  }

  private @Nullable Result refusal(Command.Push push) {
    PushOptions options = push.options();
    TaskQueue queue = state.queues.find(push.queue());
    if (queue == null) {
      newQueues.add(push.queue());
    }
    boolean deduplicates =
        !options.dedupKey().isEmpty() && (queue == null || DedupKeys.isEnabled(queue));
    Name dedupKey = new Name(push.queue(), options.dedupKey());
    // Without a limit or a later option, it does not matter whether the push is a duplicate.
    boolean matters =
        options.laterParts() != 0 || (queue != null && queue.setting(Setting.MAX_TASKS) > 0);
    if (deduplicates
        && (dedupKeys.contains(dedupKey)
            || (matters
                && queue != null
                && state.dedupKeys.find(queue, options.dedupKey()) != null))) {
      return null;
    }
    Holder holder =
        options.key().isEmpty() ? null : holder(queue, new Name(push.queue(), options.key()));
    if (holder != null && !options.replaces()) {
      return null;
    } else if (holder != null && !holder.stage.isEmpty() && !holder.stage.equals(options.stage())) {
      return wrongState(
          "the task with the key \"%s\" is a member of a stage, and only a task of that stage can"
              + " replace it",
          options.key());
    }
    if (deduplicates) {
      dedupKeys.add(dedupKey);
    }
    if (!options.key().isEmpty()) {
      holders.put(new Name(push.queue(), options.key()), new Holder(options.stage(), false));
    }
    if (queue != null && (holder == null || holder.runsOn) && !hasRoom(queue)) {
      return Queues.full(queue);
    }
    return options.stage().isEmpty() && options.after().isEmpty() ? null : stageRefusal(options);
  }

  private boolean hasRoom(TaskQueue queue) {
    int freed = ending != null && ending.queue == queue.record.number ? 1 : 0;
    return queue.setting(Setting.MAX_TASKS) == 0
        || growth.merge(queue, 1, Integer::sum) - freed <= queue.record.remainingCapacity();
  }

  private @Nullable Holder holder(@Nullable TaskQueue queue, Name key) {
    if (queue == null || holders.containsKey(key)) {
      return holders.get(key);
    }
    KeyHolders stored = state.keys.holders(queue.record.number, key.key);
    if (stored.current() == 0 || (ending != null && ending.sequence() == stored.current())) {
      return null;
    }
    TaskRecord task = TaskRows.load(state.tables, stored.current());
    return new Holder(task.options.stage(), task.state == TaskState.LEASED);
  }

  private @Nullable Result stageRefusal(PushOptions options) {
    String own = options.stage();
    if (options.after().contains(own)) {
      return wrongState("the stage \"%s\" would wait for itself", own);
    }
    for (String name : options.after()) {
      StageRecord stage = state.stages.find(name);
      if (stage == null && !newStages.containsKey(name)) {
        return new Result.Refused(
            Result.Refused.Kind.NOT_FOUND,
            "after names the stage \"%s\", which has had no task; push its members first"
                .formatted(name));
      } else if (stage != null && stage.cancelled > 0 && !options.afterFailures()) {
        return wrongState(
            "after names the stage \"%s\", which has a cancelled member; use after_failures to run"
                + " anyway",
            name);
      }
    }
    if (own.isEmpty()) {
      return null;
    }
    StageRecord stage = state.stages.find(own);
    long number = numberOf(own);
    boolean isAwaited = (stage != null && stage.waiting > 0) || newlyAwaited.contains(number);
    for (String name : options.after()) {
      long awaited = numberOf(name);
      newlyAwaited.add(awaited);
      if (newLinks.computeIfAbsent(number, first -> new TreeSet<>()).add(awaited)
          && isAwaited
          && mayWaitFor(awaited, number)) {
        return wrongState(
            linksRead > MAX_LINKS
                ? "the stage \"%s\" would wait for more than "
                    + MAX_LINKS
                    + " others, too many to rule out a circle"
                : "the stage \"%s\" would wait for itself",
            own);
      }
    }
    return null;
  }

  private long numberOf(String name) {
    StageRecord stage = state.stages.find(name);
    return stage == null
        ? newStages.computeIfAbsent(name, first -> -1L - newStages.size())
        : stage.number;
  }

  /**
   * Whether one stage waits for another, by way of any others. It also says so when it gives up.
   */
  private boolean mayWaitFor(long from, long to) {
    if (from > 0
        && to > 0
        && state.tables.get(Table.STAGE_EDGES, Keys.stageEdge(to, from)) != null) {
      // The link is not new, and the stored links have no circle.
      return false;
    }
    Set<Long> seen = new HashSet<>(Set.of(from));
    Deque<Long> open = new ArrayDeque<>(seen);
    Predicate<Long> follow =
        next -> {
          if (seen.add(next)) {
            open.add(next);
          }
          return ++linksRead <= MAX_LINKS;
        };
    while (!open.isEmpty() && !seen.contains(to) && linksRead <= MAX_LINKS) {
      long stage = open.remove();
      for (long next : newLinks.getOrDefault(stage, Set.of())) {
        if (!follow.test(next)) {
          break;
        }
      }
      if (stage > 0) {
        state.tables.scan(
            Table.STAGE_EDGES,
            Keys.stageEdge(stage, 0),
            Keys.stageEdge(stage + 1, 0),
            (key, value) -> follow.test(Keys.sequenceOf(key)));
      }
    }
    return seen.contains(to) || linksRead > MAX_LINKS;
  }

  private static Result wrongState(String reason, String name) {
    return new Result.Refused(Result.Refused.Kind.WRONG_STATE, reason.replace("%s", name));
  }
}
