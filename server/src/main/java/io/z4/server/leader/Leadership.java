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
  public interface OpenStream {
    /** The stream must submit nothing more. What it has submitted still completes or fails. */
    void leadershipEnds(String reason);
  }

  final CommandQueue commands = new CommandQueue();
  final Dispatcher dispatcher;
  final Meters meters;

  private final LeaderParts parts;
  private final PauseDetector pauses;
  private final Batcher batcher;
  private final Scheduler scheduler;
  private final Set<OpenStream> streams = new LinkedHashSet<>();
  private long appliedIndex;

  Leadership(
      LeaderParts parts, long term, BiConsumer<Leadership, String> onBroken, Runnable onTick) {
    pauses = new PauseDetector(parts.loop(), onTick);
    this.parts = parts;
    meters = parts.meters();
    dispatcher = new Dispatcher(parts, commands);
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
    return submit(command)
        .andThen(
            (result, failure) -> {
              if (failure == null && !changesNothing(result)) {
                meters.count(flow, queue);
              }
            });
  }

  private static boolean changesNothing(Result result) {
    return result instanceof Result.Missing
        || (result instanceof Result.Changed changed && !changed.changed())
        || (result instanceof Result.Removed removed && !removed.existed());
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
              for (int i = 0; i < results.size(); i++) {
                count(all.pushes().get(i), results.get(i), Meters.Flow.PUSH_BATCH);
              }
              return results;
            });
  }

  private void count(Command.Push push, @Nullable Result result, Meters.Flow flow) {
    if (result != null) {
      meters.count(result instanceof Result.Pushed ? flow : Meters.Flow.DUPLICATE, push.queue());
    }
  }

  /** Acks or deletes a task. */
  public void remove(Command.OnTask remove, Meters.Flow flow, Completable<Result> done) {
    commands.submit(
        remove,
        (result, failure) -> {
          if (result instanceof Result.Removed removed && removed.existed()) {
            meters.count(flow, remove.queue());
          }
          done.complete(result, failure);
        });
    dispatcher.removing(remove.queue(), remove.id());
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
   * Gives back the tasks of a consumer that has vanished. If it may only have given up on this peer
   * during a pause, it first has the same time to come back as after a change of leader.
   */
  void consumerLost(Subscription subscription) {
    if (pauses.pausedWithin(RESUMING_MILLIS)) {
      subscription.limitTo(0);
      parts
          .loop()
          .setTimer(ORPHAN_GRACE_MICROS / 1000, () -> dispatcher.unsubscribe(subscription, true));
    } else {
      dispatcher.unsubscribe(subscription, true);
    }
  }

  public void attach(OpenStream stream) {
    streams.add(stream);
  }

  public void detach(OpenStream stream) {
    streams.remove(stream);
  }

  void applied(long index, Outcome outcome) {
    appliedIndex = index;
    batcher.applied(index, outcome);
  }

  /** Stops deliveries and streams, and completes once all that was submitted has been answered. */
  Future<Long> drain(String reason) {
    dispatcher.stop();
    scheduler.stop();
    List<OpenStream> ending = List.copyOf(streams);
    streams.clear();
    ending.forEach(stream -> stream.leadershipEnds(reason));
    commands.settlePushes(parts.limits(), reason);
    return barrier();
  }

  void end(String reason) {
    drain(reason);
    pauses.stop();
    batcher.close(reason);
  }
}
