package io.z4.server.service;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.z4.server.grpc.transport.CallMemory;
import java.util.ArrayDeque;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Supplier;

/**
 * Lets only a few calls at a time load answers that may be large, and only while there is room for
 * them. Callers take turns, so that one that reads no answers holds up no other for long.
 */
public final class LargeAnswers implements CallMemory.Waiter {
  /** The largest task, loaded and encoded. */
  private static final int ANSWER_BYTES = 8 << 20;

  private final Context context;
  private final CallMemory memory;

  /** The caller whose turn it is comes first. Bounded by the number of calls. */
  private final Map<Object, ArrayDeque<Runnable>> waiting = new LinkedHashMap<>();

  private int loading;

  public LargeAnswers(Context context, CallMemory memory) {
    this.context = context;
    this.memory = memory;
  }

  public <T> Future<T> inTurn(Object caller, Supplier<Future<T>> load) {
    Promise<T> loaded = Promise.promise();
    waiting
        .computeIfAbsent(caller, first -> new ArrayDeque<>())
        .add(
            () ->
                load.get()
                    .onComplete(
                        result -> {
                          // This sends the answer, which from then on counts in the memory.
                          loaded.handle(result);
                          loading--;
                          wake();
                        }));
    startSome();
    return loaded.future();
  }

  @Override
  public void wake() {
    if (!waiting.isEmpty()) {
      context.runOnContext(nothing -> startSome());
    }
  }

  private void startSome() {
    while (!waiting.isEmpty()
        && (long) loading * ANSWER_BYTES < memory.limitBytes
        && memory.hasRoomToSend(this)) {
      loading++;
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
