package io.z4.server.loop;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.z4.core.queue.model.Micros;
import java.time.Instant;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/** One thread that must never block, and its clocks. Any thread may hand it work. */
public interface EventLoop extends Executor {
  /** Returns the time of day, which may jump. */
  long nowMicros();

  /** Returns a steady time, for measuring durations. */
  long nanoTime();

  /** Runs work after at least one millisecond, and returns a timer id that is not negative. */
  long setTimer(long millis, Runnable work);

  /** Does nothing if the timer has fired or never existed. */
  void cancelTimer(long id);

  /** Returns a future that completes on this loop when another thread's future has completed. */
  default <T extends @Nullable Object> Future<T> adopt(CompletionStage<T> stage) {
    Promise<T> adopted = Promise.promise();
    var unused =
        stage.whenComplete((result, failure) -> execute(() -> adopted.complete(result, failure)));
    return adopted.future();
  }

  static EventLoop of(Context context) {
    return new EventLoop() {
      @Override
      public void execute(Runnable work) {
        context.runOnContext(nothing -> work.run());
      }

      @Override
      public long nowMicros() {
        return Micros.of(Instant.now());
      }

      @Override
      public long nanoTime() {
        return System.nanoTime();
      }

      @Override
      public long setTimer(long millis, Runnable work) {
        return context.owner().setTimer(Math.max(1, millis), id -> work.run());
      }

      @Override
      public void cancelTimer(long id) {
        context.owner().cancelTimer(id);
      }
    };
  }
}
