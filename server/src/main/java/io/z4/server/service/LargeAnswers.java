package io.z4.server.service;

import static java.util.Objects.requireNonNull;

import io.vertx.core.AsyncResult;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.z4.server.loop.EventLoop;
import io.z4.server.routing.Caller;
import java.util.ArrayDeque;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Predicate;
import java.util.function.Supplier;

/**
 * Lets only a few calls at a time load answers that may be large, and only while there is room for
 * them. Callers take turns, so that one that reads no answers holds up no other for long.
 */
public final class LargeAnswers {
  /** The heap that the largest task takes, once it is loaded and encoded. */
  private static final int ANSWER_BYTES = 10 << 20;

  private final EventLoop loop;
  private final long limitBytes;
  private final Predicate<Runnable> hasRoomToSend;
  private final Runnable wake = this::wake;

  /** The caller whose turn it is comes first. The ports bound the number of calls. */
  private final Map<Object, ArrayDeque<Runnable>> waiting = new LinkedHashMap<>();

  private int loading;

  /** If {@code hasRoomToSend} says no, it runs its argument once that may have changed. */
  public LargeAnswers(EventLoop loop, long limitBytes, Predicate<Runnable> hasRoomToSend) {
    this.loop = loop;
    this.limitBytes = limitBytes;
    this.hasRoomToSend = hasRoomToSend;
  }

  public <T> Future<T> inTurn(Caller caller, Supplier<Future<T>> load) {
    Promise<T> loaded = Promise.promise();
    enqueue(caller, load, loaded);
    return loaded.future();
  }

  boolean hasRoom(Caller caller, Runnable wake) {
    return hasRoomToSend.test(wake) && caller.port().hasRoom(wake);
  }

  /** A call whose own port has no room gives up its turn, and queues again once there is some. */
  private <T> void enqueue(Caller caller, Supplier<Future<T>> load, Promise<T> loaded) {
    Runnable start =
        () -> {
          if (caller.port().hasRoom(() -> enqueue(caller, load, loaded))) {
            loading++;
            load.get().onComplete(result -> finish(loaded, result));
          }
        };
    waiting.computeIfAbsent(caller.turnKey(), first -> new ArrayDeque<>()).add(start);
    startSome();
  }

  private <T> void finish(Promise<T> loaded, AsyncResult<T> result) {
    // This sends the answer, which from then on counts in the port's memory.
    loaded.handle(result);
    loading--;
    wake();
  }

  private void wake() {
    if (!waiting.isEmpty()) {
      loop.execute(this::startSome);
    }
  }

  private void startSome() {
    while (!waiting.isEmpty()
        && (long) loading * ANSWER_BYTES < limitBytes
        && hasRoomToSend.test(wake)) {
      takeNext().run();
    }
  }

  private Runnable takeNext() {
    Object caller = waiting.keySet().iterator().next();
    ArrayDeque<Runnable> loads = requireNonNull(waiting.remove(caller));
    Runnable next = loads.remove();
    if (!loads.isEmpty()) {
      waiting.put(caller, loads);
    }
    return next;
  }
}
