package io.z4.server.leader;

import io.vertx.core.Completable;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.command.ScheduleChange;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.TaskId;
import io.z4.core.raft.OutcomeUnknownException;
import io.z4.server.delivery.Batcher;
import io.z4.server.delivery.Demand;
import io.z4.server.delivery.Dispatcher;
import io.z4.server.delivery.ExhaustedException;
import io.z4.server.delivery.PeerParts;
import io.z4.server.delivery.Subscription;
import io.z4.server.delivery.TaskSink;
import io.z4.server.metrics.Meters;
import io.z4.server.schedule.Scheduler;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiConsumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * What clients can do on the leader, for as long as it leads without a break. Failures are {@link
 * NotStoredException}, {@link OutcomeUnknownException} or {@link ExhaustedException}.
 */
public final class Leadership {
  /** How long the consumers of an earlier leader have to come back and ack. */
  private static final long ORPHAN_GRACE_MICROS = 3_800_000;

  /** A long-lived call that ends with the leadership. */
  public interface Stream {
    /** It must submit nothing more. What it has submitted still completes, or fails. */
    void leadershipEnds(String reason);
  }

  private final Context context;
  private final PeerParts services;
  private final Batcher batcher;
  private final Dispatcher dispatcher;
  private final Scheduler scheduler;
  private final Set<Stream> streams = new HashSet<>();
  private long appliedIndex;

  // The batcher calls its owner only later, from the event loop.
  @SuppressWarnings("NullAway")
  public Leadership(
      Context context, PeerParts services, long term, BiConsumer<Leadership, String> broken) {
    this.context = context;
    this.services = services;

    batcher =
        new Batcher(
            context,
            services,
            term,
            new Batcher.Owner() {
              @Override
              public List<Batcher.Pending> leases() {
                return dispatcher.leases();
              }

              @Override
              public void applied(Outcome outcome) {
                dispatcher.applied(outcome);
              }

              @Override
              public void broken(String reason) {
                broken.accept(Leadership.this, reason);
              }
            });
    dispatcher = new Dispatcher(context.owner(), batcher, services.meters());
    scheduler = new Scheduler(context.owner(), this, services);
  }

  /** Completes once clients may be let in. */
  public Future<Result> begin(long origin) {
    return submit(new Command.TakeOver(origin, ORPHAN_GRACE_MICROS))
        .onSuccess(done -> scheduler.load(""));
  }

  /** The result is {@link Result.Pushed} or {@link Result.Duplicate}. */
  public void push(Command.Push push, Meters.Flow flow, Completable<Result> done) {
    if (hasDiskFor(done)) {
      batcher.submit(
          push,
          (result, failure) -> {
            count(push, result, flow);
            done.complete(result, failure);
          });
      expect(push);
    }
  }

  /** Completes with the ids of the tasks, or of those that they duplicate. */
  public Future<List<TaskId>> pushAll(Command.PushAll all) {
    Promise<Result> done = Promise.promise();
    if (hasDiskFor(done)) {
      batcher.submit(all, done);
      all.pushes().forEach(this::expect);
    }
    return done.future()
        .map(
            batch -> {
              List<TaskId> ids = new ArrayList<>();
              for (Result result : ((Result.PushedAll) batch).results()) {
                count(all.pushes().get(ids.size()), result, Meters.Flow.PUSH_BATCH);
                ids.add(
                    result instanceof Result.Pushed pushed
                        ? pushed.task().id()
                        : ((Result.Duplicate) result).first());
              }
              return ids;
            });
  }

  public boolean hasDiskFor(Completable<Result> done) {
    boolean low = services.space().isLow();
    if (low) {
      done.fail(
          new ExhaustedException(
              "the leader's disk is nearly full; consume tasks or free some space"));
    }
    return !low;
  }

  private void expect(Command.Push push) {
    if (push.scheduleTime() == null && push.delayMicros() <= 0) {
      dispatcher.expectOne(push.queue());
    }
  }

  private void count(Command.Push push, @Nullable Result result, Meters.Flow flow) {
    if (result != null) {
      services
          .meters()
          .count(result instanceof Result.Pushed ? flow : Meters.Flow.DUPLICATE, push.queue());
    }
  }

  public void nack(Command.Nack nack, Completable<Result> done) {
    change(nack, nack.queue(), Meters.Flow.NACK).onComplete(done);
    dispatcher.nacking(nack);
  }

  /** The result is {@link Result.Rescheduled} or {@link Result.Missing}. */
  public Future<Result> reschedule(Command.Reschedule reschedule) {
    return change(reschedule, reschedule.queue(), Meters.Flow.RESCHEDULE);
  }

  /** Completes with 1 if the task was dead, else with 0. */
  public Future<Long> redrive(Command.Redrive redrive) {
    return change(redrive, redrive.queue(), Meters.Flow.REDRIVE)
        .map(result -> result instanceof Result.Done ? 1L : 0L);
  }

  private Future<Result> change(Command command, String queue, Meters.Flow flow) {
    return submit(command)
        .andThen(
            (result, failure) -> {
              if (failure == null && !(result instanceof Result.Missing)) {
                services.meters().count(flow, queue);
              }
            });
  }

  /** For work on all of a queue's tasks. */
  public QueueSweep sweep(String queue) {
    return new QueueSweep(this, services.meters(), queue);
  }

  /** The result is {@link Result.Scheduled}, {@link Result.Removed} or {@link Result.Missing}. */
  public Future<Result> changeSchedule(String name, ScheduleChange change) {
    return scheduler.change(name, change);
  }

  /** Completes with the index of an entry after which every peer keeps its state for a digest. */
  public Future<Long> mark() {
    return submit(new Command.Mark()).map(done -> appliedIndex);
  }

  /** Acks or deletes. */
  public void remove(Command.Remove remove, Meters.Flow flow, Completable<Result> done) {
    batcher.submit(
        remove,
        (result, failure) -> {
          if (result instanceof Result.Removed removed && removed.existed()) {
            services.meters().count(flow, remove.queue());
          }
          done.complete(result, failure);
        });
    dispatcher.removing(remove.queue(), remove.id());
  }

  public Future<QueueStatus> configure(Command.Configure configure) {
    return submit(configure).map(result -> ((Result.Configured) result).queue());
  }

  /** A {@code maxInFlight} of 0 leaves the limit to the queue. */
  public Subscription subscribe(String queue, int maxInFlight, TaskSink outlet) {
    return dispatcher.subscribe(queue, maxInFlight, outlet);
  }

  /** By queue, for those that have a consumer. */
  public Map<String, Demand> demands() {
    return dispatcher.demands();
  }

  /** Completes with a log index once all that was submitted before is applied here. */
  public Future<Long> barrier() {
    return batcher.barrier();
  }

  /**
   * After a {@link #barrier}, a linearizable read. The question runs on the apply thread, so it
   * must be a short one.
   */
  public <T> Future<T> readLocally(Function<QueueMachine, T> question) {
    CompletableFuture<T> answer = new CompletableFuture<>();
    services.raft().onApplyThread(() -> answer.complete(services.replica().read(question)));
    return Future.fromCompletionStage(answer, context);
  }

  public void attach(Stream stream) {
    streams.add(stream);
  }

  public void detach(Stream stream) {
    streams.remove(stream);
  }

  public void applied(long index, Outcome outcome) {
    appliedIndex = index;
    batcher.applied(index, outcome);
  }

  /** Takes nothing new, and completes once all that was taken has been answered. */
  public Future<Long> drain(String reason) {
    dispatcher.stop();
    scheduler.stop();
    List<Stream> ending = List.copyOf(streams);
    streams.clear();
    ending.forEach(stream -> stream.leadershipEnds(reason));
    return barrier();
  }

  public void end(String reason) {
    drain(reason);
    batcher.close(reason);
  }

  public Future<Result> submit(Command command) {
    Promise<Result> result = Promise.promise();
    batcher.submit(command, result);
    return result.future();
  }
}
