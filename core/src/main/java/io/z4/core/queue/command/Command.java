package io.z4.core.queue.command;

import io.z4.core.codec.ByteWriter;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.LeaseTerms;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.model.TenantOverrides;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One change of the state. {@code CommandEncoder} encodes it; {@code CommandApplier} applies it.
 */
public sealed interface Command {
  <R> R accept(Handler<R> handler);

  /**
   * Estimates how many bytes the command takes in a log entry, or in the rows that it writes if
   * that is more.
   */
  default int weight() {
    return 64;
  }

  /** Has a method for each command, so that a new one is a compile error until it is handled. */
  interface Handler<R> {
    R push(Push command);

    R pushAll(PushAll command);

    R remove(Remove command);

    R lease(Lease command);

    R release(Release command);

    R nack(Nack command);

    R extend(Extend command);

    R reschedule(Reschedule command);

    R redrive(Redrive command);

    R sweep(Sweep command);

    R advance(Advance command);

    R configure(Configure command);

    R drop(Drop command);

    R schedule(ScheduleCommand command);

    R takeOver(TakeOver command);

    R mark(Mark command);

    R unsend(Unsend command);

    R delete(Delete command);

    R keyed(Keyed command);

    R receive(Receive command);

    R complete(Complete command);

    R fail(Fail command);

    R giveBack(GiveBack command);

    R heartbeat(Heartbeat command);

    R cancel(Cancel command);

    R configureTenant(ConfigureTenant command);

    R cancelStage(CancelStage command);

    R settleStages(SettleStages command);

    R shedFinished(ShedFinished command);
  }

  /** A command about one task. */
  sealed interface OnTask extends Command {
    String queue();

    TaskId id();
  }

  /** Stores a task that is due at {@code scheduleTime} if given, and otherwise after the delay. */
  record Push(
      String queue,
      Body body,
      @Nullable Instant scheduleTime,
      long delayMicros,
      PushOptions options)
      implements Command {
    public Push(String queue, Body body, @Nullable Instant scheduleTime, long delayMicros) {
      this(queue, body, scheduleTime, delayMicros, PushOptions.NONE);
    }

    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.push(this);
    }

    @Override
    public int weight() {
      return 32
          + queue.length()
          + body.size()
          + options.textLength()
          + 128 * options.after().size();
    }
  }

  /** Stores all of the tasks, or none. */
  record PushAll(List<Push> pushes) implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.pushAll(this);
    }

    @Override
    public int weight() {
      return 8 + pushes.stream().mapToInt(Push::weight).sum();
    }
  }

  /** Acks a task: it is done, whatever its state and lease, unless it has finished already. */
  record Remove(String queue, TaskId id) implements OnTask {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.remove(this);
    }
  }

  /** Leases the first ready tasks, and stops once their size has reached {@code maxBytes}. */
  record Lease(String queue, int maxTasks, int maxBytes) implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.lease(this);
    }
  }

  /**
   * Ends a lease whose stream has ended, if it still is the task's current one. The task keeps its
   * place.
   */
  record Release(String queue, TaskId id, long lease, boolean countAttempt) implements OnTask {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.release(this);
    }
  }

  /**
   * Ends a lease, if it still is the task's current one, as a failed attempt.
   *
   * @param delayMicros negative for the queue's back-off
   * @param jitter a random number from 0 to 255, which spreads the back-off
   */
  record Nack(String queue, TaskId id, long lease, long delayMicros, int jitter, String error)
      implements OnTask {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.nack(this);
    }

    @Override
    public int weight() {
      return 64 + error.length();
    }
  }

  /** Sets the deadline of a lease, if it still is the task's current one, to this long from now. */
  record Extend(String queue, TaskId id, long lease, long micros) implements OnTask {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.extend(this);
    }
  }

  /** Moves a pending task to another time, or to now if null. This ends its lease. */
  record Reschedule(String queue, TaskId id, @Nullable Instant time) implements OnTask {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.reschedule(this);
    }
  }

  /** Makes a dead task ready, with a fresh count of attempts, unless another holds its key. */
  record Redrive(String queue, TaskId id) implements OnTask {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.redrive(this);
    }
  }

  /**
   * One bounded step of a purge, a redrive or a move. A purge or a move takes the tasks in the
   * given states that were pushed before its first step. A redrive takes those that died before its
   * first step. A move and a filter need version 2.
   *
   * @param to the queue to which a move takes the tasks, and otherwise empty
   * @param bound from the previous step's result; negative for the first step
   * @param from from the previous step's result; {@link TaskCursor#START} for the first step
   */
  record Sweep(
      String queue,
      Action action,
      String to,
      Set<TaskState> states,
      TaskFilter filter,
      long bound,
      TaskCursor from)
      implements Command {
    /** What a sweep does with its tasks. The names are stored, so they never change. */
    public enum Action {
      PURGE,
      REDRIVE,
      MOVE
    }

    public Sweep(
        String queue, boolean redrives, Set<TaskState> states, long bound, TaskCursor from) {
      this(
          queue, redrives ? Action.REDRIVE : Action.PURGE, "", states, TaskFilter.ALL, bound, from);
    }

    @Override
    public int weight() {
      return filter.write(new ByteWriter(64)).size() + 64;
    }

    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.sweep(this);
    }
  }

  /**
   * Handles up to {@code maxTasks} leases, tasks, tenants and deduplication keys whose time has
   * passed.
   */
  record Advance(String queue, int maxTasks) implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.advance(this);
    }
  }

  /**
   * Returns the settings in {@code resets} to their defaults, and then changes those that are
   * given.
   *
   * @param deadLetterQueue null leaves it as it is, and empty text removes it
   */
  record Configure(
      String queue,
      Map<Setting, Long> settings,
      Set<Setting> resets,
      @Nullable String deadLetterQueue)
      implements Command {
    public Configure(String queue, Map<Setting, Long> settings) {
      this(queue, settings, Set.of(), null);
    }

    public boolean changesBackOff() {
      return Stream.of(Setting.RETRY_MIN_MILLIS, Setting.RETRY_MAX_MILLIS)
          .anyMatch(each -> settings.containsKey(each) || resets.contains(each));
    }

    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.configure(this);
    }
  }

  /**
   * One bounded step of deleting a queue that has been purged: its deduplication keys, its tenants'
   * overrides, and then the queue. If tasks have arrived since the purge, the queue stays, with
   * default settings.
   *
   * @param bound the bound that the purge returned
   * @param from from the previous step's result; empty for the first step
   */
  record Drop(String queue, long bound, String from) implements Command {
    public Drop(String queue, long bound) {
      this(queue, bound, "");
    }

    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.drop(this);
    }
  }

  /** Changes or fires one schedule. */
  record ScheduleCommand(String name, ScheduleChange change) implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.schedule(this);
    }

    @Override
    public int weight() {
      return 64 + (change instanceof ScheduleChange.Put put ? put.template().weight() : 0);
    }
  }

  /**
   * A new leader's first command. The streams that held leases ended with the old leader, so those
   * leases end after the grace time at the latest.
   *
   * @param origin see {@link TaskId#origin}
   */
  record TakeOver(long origin, long graceMicros) implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.takeOver(this);
    }
  }

  /** Changes nothing. Each peer keeps its state as of this entry, to compare digests. */
  record Mark() implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.mark(this);
    }
  }

  /** Puts back a task that no consumer has seen. Version 1 logs it as a {@link Release}. */
  record Unsend(String queue, TaskId id, long lease) implements OnTask {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.unsend(this);
    }
  }

  /** Removes a task in any state, and keeps no record. Version 1 logs it as a {@link Remove}. */
  record Delete(String queue, TaskId id) implements OnTask {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.delete(this);
    }
  }

  // The commands from here on need version 2.

  /**
   * Applies a command to the queue's newest task with this key. The command's own id is ignored.
   */
  record Keyed(String key, OnTask command) implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.keyed(this);
    }

    @Override
    public int weight() {
      return key.length() + command.weight();
    }
  }

  /**
   * Leases tasks of several distinct queues, which take turns from the first on unless {@code
   * inOrder}. Only the first task may pass {@code maxBytes}.
   */
  record Receive(List<String> queues, boolean inOrder, int maxTasks, int maxBytes, LeaseTerms terms)
      implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.receive(this);
    }

    @Override
    public int weight() {
      return 64 + terms.worker().length() + queues.stream().mapToInt(String::length).sum();
    }
  }

  /**
   * Ends a task as done and makes the pushes, or does neither. This and the next three are fenced
   * by the lease.
   */
  record Complete(String queue, TaskId id, long lease, ByteBuffer result, List<Push> pushes)
      implements OnTask {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.complete(this);
    }

    @Override
    public int weight() {
      return 64 + result.remaining() + pushes.stream().mapToInt(Push::weight).sum();
    }
  }

  /** A {@link Nack} that says why it does not count, and can make the task dead at once. */
  record Fail(
      String queue,
      TaskId id,
      long lease,
      long delayMicros,
      int jitter,
      String error,
      boolean permanent)
      implements OnTask {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.fail(this);
    }

    @Override
    public int weight() {
      return 64 + error.length();
    }
  }

  /** Ends a lease without counting the attempt. Without a delay, the task keeps its place. */
  record GiveBack(String queue, TaskId id, long lease, long delayMicros) implements OnTask {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.giveBack(this);
    }
  }

  /**
   * Sets the deadline of a lease to this long from now.
   *
   * @param micros negative for the queue's ack deadline
   * @param graceMicros see {@link LeaseTerms#graceMicros}; negative leaves it as it is
   * @param progress empty leaves it as it is
   */
  record Heartbeat(
      String queue, TaskId id, long lease, long micros, long graceMicros, String progress)
      implements OnTask {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.heartbeat(this);
    }

    @Override
    public int weight() {
      return 64 + progress.length();
    }
  }

  /** Cancels a task, or asks for that if it is leased. */
  record Cancel(String queue, TaskId id) implements OnTask {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.cancel(this);
    }
  }

  /** Changes the overrides that are given. With {@code resets}, it first drops all others. */
  record ConfigureTenant(String queue, String tenant, boolean resets, TenantOverrides changes)
      implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.configureTenant(this);
    }
  }

  /**
   * One bounded step of cancelling the members that were pushed before the first. The last two
   * parts are as in {@link Sweep}.
   */
  record CancelStage(String stage, long bound, TaskCursor from) implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.cancelStage(this);
    }
  }

  /**
   * Releases or cancels up to this many blocked tasks, or forgets old stages; see {@link
   * Outcome#stageWakeMicros}.
   */
  record SettleStages(int maxTasks) implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.settleStages(this);
    }
  }

  /** Removes up to this many of the oldest finished tasks of all queues, to free the disk. */
  record ShedFinished(int maxTasks) implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.shedFinished(this);
    }
  }
}
