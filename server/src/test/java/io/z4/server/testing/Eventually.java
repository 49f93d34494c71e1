package io.z4.server.testing;

import static org.awaitility.Awaitility.await;

import io.grpc.StatusRuntimeException;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.awaitility.core.ConditionFactory;
import org.awaitility.core.ThrowingRunnable;

/** Waits for a condition. A failed gRPC call counts as "not yet". */
public final class Eventually {
  public static final Duration PATIENCE = Duration.ofSeconds(60);

  private Eventually() {}

  public static void holds(Callable<Boolean> condition) {
    patiently().until(condition);
  }

  public static void passes(ThrowingRunnable assertions) {
    patiently().untilAsserted(assertions);
  }

  public static <T> T present(Callable<Optional<T>> search) {
    return patiently().until(search, Optional::isPresent).orElseThrow();
  }

  /** Repeats a call until it succeeds. */
  public static <T> T answer(Callable<T> call) {
    return present(() -> Optional.of(call.call()));
  }

  private static ConditionFactory patiently() {
    return await()
        .atMost(PATIENCE)
        .pollDelay(Duration.ZERO)
        .pollInterval(Duration.ofMillis(20))
        .pollInSameThread()
        .dontCatchUncaughtExceptions()
        .ignoreException(StatusRuntimeException.class);
  }
}
