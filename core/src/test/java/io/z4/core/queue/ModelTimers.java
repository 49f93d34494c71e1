package io.z4.core.queue;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.model.LeaseTerms;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.TaskState;
import java.util.Comparator;
import java.util.List;
import java.util.function.Predicate;
import java.util.function.ToLongFunction;

/**
 * What time does to the tasks of {@link QueueModel}. Every advance has the budget for all that is
 * due.
 */
final class ModelTimers {
  private final ModelState model;
  private long takeOverMicros;
  private long orphanDeadline;

  ModelTimers(ModelState model) {
    this.model = model;
  }

  /** A scheduled task is ready as soon as its time has passed. */
  void setClock(long now) {
    model.now = now;
    model.queues.values().forEach(ModelQueue::refill);
    sorted(
            model.tasks(task -> task.state == TaskState.SCHEDULED && task.due() < now),
            ModelTask::due)
        .forEach(model::makeReady);
  }

  void takeOver(Command.TakeOver takeOver) {
    model.origin = takeOver.origin();
    takeOverMicros = model.now;
    orphanDeadline = model.now + takeOver.graceMicros();
    model
        .tasks(task -> task.lease != null)
        .forEach(task -> task.lease.orphan = task.lease.hasStream());
  }

  void advance(ModelQueue queue) {
    long now = model.now;
    leases(queue, lease -> lease.deadline < now && lease.hasStream()).forEach(this::runOut);
    leases(queue, lease -> lease.deadline < now).forEach(this::runOut);
    leases(queue, lease -> lease.orphan && orphanDeadline < now).forEach(this::endOrphan);
    sorted(queue.tasks(task -> task.hasExpired(now)), task -> task.expires).forEach(model::expire);
    model.all.removeAll(queue.tasks(task -> task.state.isFinished() && task.keptUntil < now));
    queue.dedupKeys.values().removeIf(key -> !queue.isLive(key));
  }

  private void runOut(ModelTask task) {
    boolean timedOut = task.lease.deadline >= model.timeOut(task);
    task.error = timedOut ? "timed out" : task.error;
    model.lapse(task, timedOut ? task.error : ModelState.UNACKED);
  }

  /** A stream's own grace time lets its lease run on without a stream. */
  private void endOrphan(ModelTask task) {
    long until = takeOverMicros + task.lease.grace;
    if (task.lease.grace == 0 || until < model.now) {
      model.lapse(task, ModelState.UNACKED);
    } else {
      task.lease.deadline = Math.min(task.lease.deadline, until);
      task.lease.grace = LeaseTerms.NO_STREAM;
      task.lease.orphan = false;
    }
  }

  int shed(int maxTasks) {
    List<ModelTask> oldest =
        sorted(model.tasks(task -> task.state.isFinished()), task -> task.finished).stream()
            .limit(maxTasks)
            .toList();
    model.all.removeAll(oldest);
    return oldest.size();
  }

  /** The earliest time after which an advance must do something to a task. */
  long wakeMicros(ModelQueue queue) {
    return queue.tasks(task -> true).stream()
        .mapToLong(
            task ->
                switch (task.state) {
                  case SCHEDULED -> task.due();
                  case LEASED ->
                      Math.min(
                          task.lease.deadline, task.lease.orphan ? orphanDeadline : Micros.NEVER);
                  case DONE, CANCELLED -> Micros.nextSecond(task.keptUntil);
                  case READY, DEAD, BLOCKED -> task.mayExpire() ? task.expires : Micros.NEVER;
                })
        .min()
        .orElse(Micros.NEVER);
  }

  private static List<ModelTask> leases(ModelQueue queue, Predicate<ModelTask.Lease> test) {
    return sorted(
        queue.tasks(task -> task.lease != null && test.test(task.lease)), ModelTask::sortTime);
  }

  private static List<ModelTask> sorted(List<ModelTask> tasks, ToLongFunction<ModelTask> time) {
    return tasks.stream().sorted(Comparator.comparingLong(time)).toList();
  }
}
