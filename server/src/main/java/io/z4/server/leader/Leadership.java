package io.z4.server.leader;

import io.vertx.core.Completable;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.server.delivery.Batcher;
import io.z4.server.delivery.CommandQueue;
import io.z4.server.delivery.Demand;
import io.z4.server.delivery.Dispatcher;
import io.z4.server.delivery.LeaderParts;
import io.z4.server.delivery.Producer;
import io.z4.server.delivery.Subscription;
import io.z4.server.loop.PauseDetector;
import io.z4.server.metrics.Meters;
import io.z4.server.schedule.Scheduler;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * One unbroken period in which this peer leads, and what clients can do in it. Every failure is a
 * {@link ServiceException}.
 */
public final class Leadership {
  /** How long the consumers of an earlier leader have to come back and ack. */
  private static final long ORPHAN_GRACE_MICROS = 3_800_000;

  /**
   * Within this time after a pause, the peer learns of the connections that were closed during it.
   */
  private static final long RESUMING_MILLIS = 1000;

  /** A long-lived call that ends with the leadership. */
  public interface OpenCall {
    /** The call must submit nothing more. What it has submitted still completes or fails. */
    void leadershipEnds(String reason);

    /** Nobody waits for the call's one answer any more. A stream has no such answer, and stays. */
    default void abandon(String reason) {}
  }

  final CommandQueue commands = new CommandQueue();
  final Dispatcher dispatcher;
  final Meters meters;

  final LeaderParts parts;
  final TaskWatches watches = new TaskWatches();
  private final Answers answers;
  private final PauseDetector pauses;
  private final Batcher batcher;
  private final Scheduler scheduler;
  private final Set<OpenCall> calls = new LinkedHashSet<>();
  private long appliedIndex;

  Leadership(
      LeaderParts parts, long term, BiConsumer<Leadership, String> onBroken, Runnable onTick) {
    pauses = new PauseDetector(parts.loop(), onTick);
    this.parts = parts;
    meters = parts.meters();
    dispatcher = new Dispatcher(parts, commands);
    answers = new Answers(this, parts);
    scheduler = new Scheduler(parts, commands);
    batcher =
        new Batcher(
            parts, term, commands, dispatcher, pauses, reason -> onBroken.accept(this, reason));
  }

  /** Completes once clients may be let in. */
  Future<Result> begin() {
    return submit(new Command.TakeOver(parts.random().nextLong() >>> 16, ORPHAN_GRACE_MICROS))
        .onSuccess(done -> scheduler.load(""));
  }

  /** Submits a command that needs nothing of the dispatcher. */
  public Future<Result> submit(Command command) {
    return commands.submit(command);
  }

  /** Submits a command about one task, and counts it in the meters if it changes the task. */
  public Future<Result> submit(Command command, String queue, Meters.Flow flow) {
    Promise<Result> done = Promise.promise();
    commands.submit(command, answers.counting(queue, flow, done));
    return done.future();
  }

  /**
   * The result is {@link Result.Pushed} or {@link Result.Duplicate}. Throws if the disk is full.
   */
  public void push(
      Producer producer, Command.Push push, Meters.Flow flow, Completable<Result> done) {
    parts.requireDiskSpace();
    commands.submitPush(
        producer,
        push,
        (result, failure) -> {
          count(push, result, flow);
          done.complete(result, failure);
        });
    dispatcher.pushing(push);
  }

  /** Completes with a result for each push, as {@link #push} has. Throws if the disk is full. */
  public Future<List<Result>> pushAll(Command.PushAll all) {
    parts.requireDiskSpace();
    Promise<Result> stored = Promise.promise();
    commands.submitPush(new Producer(), all, stored);
    all.pushes().forEach(dispatcher::pushing);
    return stored
        .future()
        .map(
            batch -> {
              List<Result> results = ((Result.PushedAll) batch).results();
              count(all.pushes(), results, Meters.Flow.PUSH_BATCH);
              return results;
            });
  }

  void count(List<Command.Push> pushes, List<Result> results, Meters.Flow flow) {
    for (int i = 0; i < results.size(); i++) {
      count(pushes.get(i), results.get(i), flow);
    }
  }

  private void count(Command.Push push, @Nullable Result result, Meters.Flow flow) {
    if (result != null) {
      meters.count(result instanceof Result.Pushed ? flow : Meters.Flow.DUPLICATE, push.queue());
    }
  }

  /** Acks or deletes a task. */
  public void remove(Command remove, Meters.Flow flow, Completable<Result> done) {
    answers.end(remove, flow, null, done);
  }

  public Answers answers() {
    return answers;
  }

  public Scheduler scheduler() {
    return scheduler;
  }

  /** Completes with the index of an entry after which every peer keeps its state for a digest. */
  public Future<Long> markForDigest() {
    return submit(new Command.Mark()).map(done -> appliedIndex);
  }

  /** Returns the demand of each queue that has a consumer. */
  public Map<String, Demand> demands() {
    return dispatcher.demands();
  }

  /**
   * Completes with a log index once all that was confirmed before, and every ack that was
   * submitted, is applied here.
   */
  public Future<Long> barrier() {
    return commands.barrier();
  }

  /** See {@link LeaderParts#readLocally}. After a {@link #barrier}, the read is linearizable. */
  public <T> Future<T> readLocally(Function<QueueMachine, T> question) {
    return parts.readLocally(question);
  }

  /**
   * Gives back the tasks of a consumer that has vanished, after its grace time. If it may only have
   * given up on this peer during a pause, it has at least the same time as after a change of
   * leader.
   */
  void consumerLost(Subscription subscription, long graceMicros) {
    long micros =
        Math.max(graceMicros, pauses.pausedWithin(RESUMING_MILLIS) ? ORPHAN_GRACE_MICROS : 0);
    dispatcher.unsubscribe(subscription);
    if (micros > 0) {
      dispatcher.held.putBackAllAfter(subscription, micros / 1000);
    } else {
      dispatcher.held.putBackAll(subscription, true);
    }
  }

  public void attach(OpenCall call) {
    calls.add(call);
  }

  public void detach(OpenCall call) {
    calls.remove(call);
  }

  /** Ends the calls that wait, as their callers are told that this peer has stalled. */
  void abandonWaits(String reason) {
    List.copyOf(calls).forEach(call -> call.abandon(reason));
  }

  void applied(long index, Outcome outcome) {
    watches.applied(outcome);
    appliedIndex = index;
    batcher.applied(index, outcome);
  }

  /** Stops deliveries and streams, and completes once all that was submitted has been answered. */
  Future<Long> drain(String reason) {
    dispatcher.stop();
    scheduler.stop();
    List<OpenCall> ending = List.copyOf(calls);
    calls.clear();
    ending.forEach(call -> call.leadershipEnds(reason));
    commands.settlePushes(parts.limits(), reason);
    return barrier();
  }

  void end(String reason) {
    drain(reason);
    pauses.stop();
    batcher.close(reason);
  }
}
