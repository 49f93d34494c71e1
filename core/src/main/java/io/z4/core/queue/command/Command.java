package io.z4.core.queue.command;

import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** One change of the state. {@link CommandCodec} encodes it; {@code CommandApplier} applies it. */
public sealed interface Command {
  <R> R accept(Handler<R> handler);

  /** Estimates how many bytes the command takes in a log entry. */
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
      return 32 + queue.length() + body.size() + options.textLength();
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

  /** Acks or deletes a task in any state. */
  record Remove(String queue, TaskId id) implements Command {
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

  /** Ends a lease, if it still is the task's current one. The task keeps its place. */
  record Release(String queue, TaskId id, long lease, boolean countAttempt) implements Command {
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
      implements Command {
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
  record Extend(String queue, TaskId id, long lease, long micros) implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.extend(this);
    }
  }

  /** Moves a task that is not dead to another time, or to now if null. This ends its lease. */
  record Reschedule(String queue, TaskId id, @Nullable Instant time) implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.reschedule(this);
    }
  }

  /** Makes a dead task ready, with a fresh count of attempts. */
  record Redrive(String queue, TaskId id) implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.redrive(this);
    }
  }

  /**
   * One bounded step of a purge or a redrive. A purge removes the tasks in the given states that
   * were pushed before its first step. A redrive readies the tasks that died before its first step.
   *
   * @param bound from the previous step's result; negative for the first step
   */
  record Sweep(String queue, boolean redrives, Set<TaskState> states, long bound, TaskCursor from)
      implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.sweep(this);
    }
  }

  /** Handles up to {@code maxTasks} leases, tasks and deduplication keys whose time has passed. */
  record Advance(String queue, int maxTasks) implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.advance(this);
    }
  }

  /** Changes the settings that are given. */
  record Configure(String queue, Map<Setting, Long> settings) implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.configure(this);
    }
  }

  /**
   * One bounded step of deleting a queue that has been purged: its deduplication keys, and then the
   * queue. If tasks have arrived since the purge, the queue stays, with default settings.
   *
   * @param bound the bound that the purge returned
   */
  record Drop(String queue, long bound) implements Command {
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
}
