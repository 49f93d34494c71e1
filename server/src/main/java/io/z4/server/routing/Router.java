package io.z4.server.routing;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.z4.core.raft.cluster.Member;
import io.z4.server.error.ServiceException;
import io.z4.server.leader.LeaderLifecycle;
import io.z4.server.leader.Leadership;
import io.z4.server.loop.EventLoop;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Function;

/**
 * The one way from every port to the leader. It tries a call again if it has certainly not been
 * stored, or is safe to repeat. A call is forwarded only once, so only its first peer tries again.
 */
public final class Router {
  private static final long RETRY_MILLIS = 20;

  /** Thousands of calls may wait, and all of them try again while a lost leader is replaced. */
  private static final long WAITING_RETRY_MILLIS = 250;

  /** This is longer than the checks and the hand-over that may come before a change is refused. */
  private static final long LONG_CALL_RETRY_MILLIS = 15_000;

  /**
   * How a call may be tried again.
   *
   * @param repeatable whether doing it twice is the same as doing it once
   * @param isLong whether it may take longer than a write, or change the leader itself
   * @param waitMillis for how long it may wait for a task, besides the time of a write
   */
  public record Policy(boolean repeatable, boolean isLong, long waitMillis) {
    public static final Policy WRITE = new Policy(false, false);

    public Policy(boolean repeatable, boolean isLong) {
      this(repeatable, isLong, 0);
    }
  }

  private final EventLoop loop;
  private final LeaderLocator locator;
  private final long writeTimeoutMillis;

  /** The calls that wait for this peer's own leadership. The ports bound their number. */
  private final Set<Promise<?>> runningHere = new LinkedHashSet<>();

  public Router(EventLoop loop, LeaderLifecycle lifecycle, long writeTimeoutMillis) {
    this.loop = loop;
    this.writeTimeoutMillis = writeTimeoutMillis;
    locator = new LeaderLocator(loop, lifecycle);
    lifecycle.watch(
        () -> {
          if (lifecycle.isStalled()) {
            List.copyOf(runningHere)
                .forEach(call -> call.tryFail(ServiceException.outcomeUnknown(PeerHealth.STALLED)));
          }
        });
  }

  private <T> Future<T> untilStalled(Future<T> running) {
    Promise<T> answer = Promise.promise();
    runningHere.add(answer);
    running.onComplete(answer::tryComplete, answer::tryFail);
    return answer.future().andThen(ended -> runningHere.remove(answer));
  }

  /**
   * Runs {@code here} if this peer leads, and else {@code there}. Fails with a {@link
   * ServiceException}.
   */
  public <T> Future<T> route(
      Caller caller,
      Policy policy,
      Function<Leadership, Future<T>> here,
      Function<Member, Future<T>> there) {
    long deadlineNanos =
        loop.nanoTime()
            + 1_000_000
                * (writeTimeoutMillis
                    + policy.waitMillis
                    + (policy.isLong ? LONG_CALL_RETRY_MILLIS : 0));
    Promise<T> done = Promise.promise();
    attempt(
        new RoutedCall<>(
            caller, policy, here.andThen(this::untilStalled), there, deadlineNanos, done),
        false);
    return done.future();
  }

  private record RoutedCall<T>(
      Caller caller,
      Policy policy,
      Function<Leadership, Future<T>> here,
      Function<Member, Future<T>> there,
      long deadlineNanos,
      Promise<T> done) {
    Future<T> follow(LeaderLocator.Route route) {
      if (caller.isGone().getAsBoolean()) {
        throw ServiceException.rejected("the client has gone");
      } else if (route instanceof LeaderLocator.Route.Here local) {
        return here.apply(local.leadership());
      } else if (caller.forwarded()) {
        throw ServiceException.rejected("the leader has changed");
      }
      return there.apply(((LeaderLocator.Route.There) route).leader());
    }

    boolean mayRetryAfter(ServiceException failure) {
      return failure.isUnavailable()
          && (policy.repeatable || !failure.maybeStored())
          && !caller.forwarded()
          && !caller.isGone().getAsBoolean();
    }
  }

  /** {@code maybeStored} tells whether an earlier attempt may have taken effect. */
  private <T> void attempt(RoutedCall<T> call, boolean maybeStored) {
    Future<LeaderLocator.Route> route =
        locator.locate(Math.min(leftMillis(call), writeTimeoutMillis));
    route
        .compose(call::follow)
        .onComplete(
            call.done::complete,
            cause -> failed(call, ServiceException.of(cause), route.succeeded(), maybeStored));
  }

  private <T> void failed(
      RoutedCall<T> call, ServiceException failure, boolean foundLeader, boolean maybeStored) {
    long pauseMillis = call.policy.waitMillis > 0 ? WAITING_RETRY_MILLIS : RETRY_MILLIS;
    if (foundLeader && call.mayRetryAfter(failure) && leftMillis(call) > pauseMillis) {
      loop.setTimer(pauseMillis, () -> attempt(call, maybeStored || failure.maybeStored()));
    } else if (maybeStored && failure.isUnavailable()) {
      call.done.fail(ServiceException.outcomeUnknown(failure.getMessage()));
    } else {
      call.done.fail(failure);
    }
  }

  private long leftMillis(RoutedCall<?> call) {
    return (call.deadlineNanos - loop.nanoTime()) / 1_000_000;
  }
}
