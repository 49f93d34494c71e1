package io.z4.server.delivery;

import io.vertx.core.Completable;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.z4.core.queue.Command;
import io.z4.core.queue.Outcome;
import io.z4.core.queue.QueueMachine;
import io.z4.core.queue.QueueStatus;
import io.z4.core.queue.Result;
import io.z4.core.queue.Task;
import io.z4.core.raft.OutcomeUnknownException;
import io.z4.server.metrics.Meters;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiConsumer;
import java.util.function.Function;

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

  final long term;
  private final Context context;
  private final Services services;
  private final Batcher batcher;
  private final Dispatcher dispatcher;
  private final Set<Stream> streams = new HashSet<>();

  // The batcher calls its owner only later, from the event loop.
  @SuppressWarnings("NullAway")
  Leadership(Context context, Services services, long term, BiConsumer<Leadership, String> broken) {
    this.context = context;
    this.services = services;
    this.term = term;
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
  }

  /** Completes once clients may be let in. */
  Future<Result> begin(long origin) {
    return submit(new Command.TakeOver(origin, ORPHAN_GRACE_MICROS));
  }

  public void push(Command.Push push, Meters.Flow flow, Completable<Task> done) {
    if (services.space().isLow()) {
      done.fail(
          new ExhaustedException(
              "the leader's disk is nearly full; consume tasks or free some space"));
      return;
    }
    batcher.submit(
        push,
        (result, failure) -> {
          if (result instanceof Result.Pushed pushed) {
            services.meters().count(flow, push.queue());
            done.succeed(pushed.task());
          } else {
            done.fail(failure);
          }
        });
    if (push.scheduleTime() == null && push.delayMicros() <= 0) {
      dispatcher.expectOne(push.queue());
    }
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
  public Subscription subscribe(String queue, int maxInFlight, Outlet outlet) {
    return dispatcher.subscribe(queue, maxInFlight, outlet);
  }

  /** Completes with a log index once all that was submitted before is applied here. */
  public Future<Long> barrier() {
    return batcher.barrier();
  }

  /** A linearizable read. The question runs on the apply thread, so it must be a short one. */
  public <T> Future<T> read(Function<QueueMachine, T> question) {
    return barrier()
        .compose(
            index -> {
              CompletableFuture<T> answer = new CompletableFuture<>();
              services
                  .raft()
                  .onApplyThread(() -> answer.complete(services.replica().read(question)));
              return Future.fromCompletionStage(answer, context);
            });
  }

  public void attach(Stream stream) {
    streams.add(stream);
  }

  public void detach(Stream stream) {
    streams.remove(stream);
  }

  void applied(long index, Outcome outcome) {
    batcher.applied(index, outcome);
  }

  /** Takes nothing new, and completes once all that was taken has been answered. */
  Future<Long> drain(String reason) {
    dispatcher.stop();
    List<Stream> ending = List.copyOf(streams);
    streams.clear();
    ending.forEach(stream -> stream.leadershipEnds(reason));
    return barrier();
  }

  void end(String reason) {
    drain(reason);
    batcher.close(reason);
  }

  private Future<Result> submit(Command command) {
    Promise<Result> result = Promise.promise();
    batcher.submit(command, result);
    return result.future();
  }
}
