package io.z4.core.queue;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.StageStatus;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/** The commands of {@link QueueModel} that create tasks. */
final class ModelPushes {
  private static final Result WRONG_STATE = new Result.Refused(Result.Refused.Kind.WRONG_STATE, "");

  private final ModelState model;
  private long sequence;

  ModelPushes(ModelState model) {
    this.model = model;
  }

  Result pushAll(List<Command.Push> pushes) {
    return refusal(pushes, null).orElseGet(() -> storeAll(pushes));
  }

  /** The task's stage stays open until the pushes are made. */
  Result complete(ModelTask task, Command.Complete complete) {
    return refusal(complete.pushes(), task)
        .orElseGet(
            () -> {
              if (task.lease == null && task.lapse != null) {
                task.attempt = task.lapse.attempt();
                task.failures.remove(task.failures.lastIndexOf(task.lapse));
              }
              task.queue = model.queue(complete.queue());
              task.result = complete.result();
              if (!complete.pushes().isEmpty()) {
                model.stages.count(task, TaskState.READY);
                model.finishOutsideStage(task, TaskState.DONE);
              } else {
                model.finish(task, TaskState.DONE);
              }
              Result result = storeAll(complete.pushes());
              model.stages.count(task, TaskState.DONE);
              return result;
            });
  }

  /** Tries the pushes on a copy of the list of tasks. */
  private Optional<Result> refusal(List<Command.Push> pushes, ModelTask ending) {
    List<ModelTask> tasks = new ArrayList<>(model.tasks(task -> task != ending));
    List<PushOptions> links =
        new ArrayList<>(
            model.tasks(task -> task.state == TaskState.BLOCKED).stream()
                .map(task -> task.options)
                .toList());
    Set<List<String>> dedupKeys = new HashSet<>();
    for (Command.Push push : pushes) {
      ModelQueue queue = model.queue(push.queue());
      PushOptions options = push.options();
      List<String> dedupKey = List.of(push.queue(), options.dedupKey());
      ModelTask holder = holder(tasks, push);
      if (queue.isLive(queue.dedupKeys.get(options.dedupKey()))
          || dedupKeys.contains(dedupKey)
          || (holder != null && !options.replaces())) {
        continue;
      } else if (holder != null
          && !holder.options.stage().isEmpty()
          && !holder.options.stage().equals(options.stage())) {
        return Optional.of(WRONG_STATE);
      }
      boolean takesItsRoom = holder != null && holder.lease == null && tasks.remove(holder);
      if (!takesItsRoom && !queue.hasRoomBeside(tasks)) {
        return Optional.of(new Result.Exhausted(""));
      }
      Optional<Result> refusal = stageRefusal(options, links);
      if (refusal.isPresent()) {
        return refusal;
      }
      tasks.add(new ModelTask(TaskId.NONE, queue, push, model.now));
      links.add(options);
      if (deduplicates(queue, options)) {
        dedupKeys.add(dedupKey);
      }
    }
    return Optional.empty();
  }

  /** {@code links} are the options of the blocked tasks, and of the earlier pushes of the list. */
  private Optional<Result> stageRefusal(PushOptions options, List<PushOptions> links) {
    if (options.after().contains(options.stage())) {
      return Optional.of(WRONG_STATE);
    }
    for (String name : options.after()) {
      StageStatus stage = model.stages.status(name);
      if (stage == null && links.stream().noneMatch(earlier -> earlier.stage().equals(name))) {
        return Optional.of(new Result.Refused(Result.Refused.Kind.NOT_FOUND, ""));
      } else if (stage != null && stage.cancelled() > 0 && !options.afterFailures()) {
        return Optional.of(WRONG_STATE);
      }
    }
    return Optional.of(WRONG_STATE)
        .filter(circle -> leadsTo(options.after(), options.stage(), links));
  }

  private static boolean leadsTo(List<String> stages, String goal, List<PushOptions> links) {
    return stages.contains(goal)
        || links.stream()
            .anyMatch(link -> stages.contains(link.stage()) && leadsTo(link.after(), goal, links));
  }

  /** The pending task that has the push's key; of two, the one that has replaced the other. */
  private static ModelTask holder(List<ModelTask> tasks, Command.Push push) {
    return tasks.stream()
        .filter(
            task ->
                task.queue.name.equals(push.queue())
                    && task.hasKey(push.options().key())
                    && task.state.isPending())
        .reduce((first, second) -> second.replaced ? first : second)
        .orElse(null);
  }

  private static boolean deduplicates(ModelQueue queue, PushOptions options) {
    return !options.dedupKey().isEmpty() && queue.setting(Setting.DEDUP_WINDOW_SECONDS) > 0;
  }

  private Result storeAll(List<Command.Push> pushes) {
    return new Result.PushedAll(pushes.stream().map(this::store).toList());
  }

  private Result store(Command.Push push) {
    ModelQueue queue = model.create(push.queue());
    PushOptions options = push.options();
    ModelQueue.DedupKey first = queue.dedupKeys.get(options.dedupKey());
    ModelTask holder = holder(model.all, push);
    if (queue.isLive(first)) {
      return new Result.Duplicate(first.id());
    } else if (holder != null && !options.replaces()) {
      return new Result.Duplicate(holder.id);
    }
    ModelTask task = new ModelTask(new TaskId(++sequence, model.origin), queue, push, model.now);
    model.stages.count(task, TaskState.READY);
    if (holder != null && holder.lease != null) {
      holder.replaced = true;
    } else if (holder != null) {
      model.remove(holder, null);
    }
    model.all.add(task);
    model.releaseIfFree(task);
    model.stages.noteWaiting();
    if (deduplicates(queue, options)) {
      queue.dedupKeys.put(options.dedupKey(), new ModelQueue.DedupKey(task.id, model.now));
    }
    return new Result.Pushed(task.shown());
  }
}
