package io.z4.server.leader;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Task;
import io.z4.server.delivery.ConsumerTerms;
import io.z4.server.delivery.Subscription;
import io.z4.server.delivery.TaskSink;
import io.z4.server.error.ServiceException;
import io.z4.server.loop.EventLoop;
import io.z4.server.metrics.Meters;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * The leader's side of one Receive call. While it waits it has a turn in its queues, and nothing in
 * the log.
 */
public final class ReceiveCall implements TaskSink, Leadership.OpenCall {
  /**
   * A shorter wait ends with a barrier, which shows that this peer still leads, and so has seen
   * every confirmed push. Longer waits would each cost a log entry while nothing happens.
   */
  private static final long SHORT_WAIT_MILLIS = 1000;

  private static final long RECHECK_MILLIS = 20;

  private final Leadership leadership;
  private final EventLoop loop;
  private final Subscription subscription;
  private final BooleanSupplier isGone;
  private final Predicate<Runnable> hasRoom;
  private final Runnable resume = this::resume;
  private final List<Task> tasks = new ArrayList<>(0);
  private final Promise<List<Task>> answer = Promise.promise();
  private final long giveUpNanos;
  private long timer = -1;

  /** The time of day at which its wait ended. */
  private long timeUpMicros = Micros.NEVER;

  private @Nullable String endsBecause;

  /**
   * Starts to wait. {@code terms} must have {@link LeaseTerms#NO_STREAM}.
   *
   * @param hasRoom whether an answer would be passed on soon; if not, it runs its argument later
   */
  public ReceiveCall(
      Leadership leadership,
      ConsumerTerms terms,
      long waitMillis,
      BooleanSupplier isGone,
      Predicate<Runnable> hasRoom) {
    this.leadership = leadership;
    this.isGone = isGone;
    this.hasRoom = hasRoom;
    loop = leadership.parts.loop();
    giveUpNanos =
        loop.nanoTime() + (waitMillis + leadership.parts.writeTimeoutMillis()) * 1_000_000;
    subscription = leadership.dispatcher.subscribe(terms, this);
    leadership.attach(this);
    if (waitMillis >= SHORT_WAIT_MILLIS) {
      timer = loop.setTimer(waitMillis, this::lookLast);
    } else if (waitMillis > 0) {
      timer = loop.setTimer(waitMillis, this::catchUp);
    } else {
      catchUp();
    }
  }

  /** Completes with the leased tasks, or with none once the time is up. */
  public Future<List<Task>> answer() {
    return answer.future();
  }

  /** Ends the call. Tasks that are on their way to it go back. */
  @Override
  public void abandon(String reason) {
    end(ServiceException.rejected(reason));
  }

  /** The leases that are on their way outlive the leadership, so the call still takes them. */
  @Override
  public void leadershipEnds(String reason) {
    endsBecause = reason;
    settle();
  }

  @Override
  public boolean hasRoom() {
    return !isGone() && hasRoom.test(resume);
  }

  @Override
  public boolean isGone() {
    return isGone.getAsBoolean();
  }

  @Override
  public void deliver(Task task) {
    tasks.add(task);
  }

  @Override
  public void leaseAnswered(@Nullable Throwable failure) {
    if (failure == null) {
      settle();
    } else {
      end(ServiceException.of(failure));
    }
  }

  @Override
  public Meters.Flow flow() {
    return Meters.Flow.RECEIVE;
  }

  private void resume() {
    subscription.resume();
  }

  private void catchUp() {
    leadership.dispatcher.catchUp(subscription);
    leadership.barrier().onSuccess(applied -> lookLast());
  }

  private void lookLast() {
    timeUpMicros = loop.nowMicros();
    settle();
  }

  private void settle() {
    if (subscription.isLeasing() || answer().isComplete()) {
      return;
    } else if (!tasks.isEmpty()) {
      end(null);
    } else if (endsBecause != null) {
      abandon(endsBecause);
    } else if (timeUpMicros != Micros.NEVER) {
      endUnlessTasksRemain();
    }
  }

  /**
   * After its time, the call stays for a while if its queues have tasks, or due ones to look at.
   */
  private void endUnlessTasksRemain() {
    boolean seesTasks = subscription.seesTasks();
    if (loop.nanoTime() - giveUpNanos < 0 && (seesTasks || subscription.lagsBehind(timeUpMicros))) {
      loop.cancelTimer(timer);
      timer = loop.setTimer(RECHECK_MILLIS, this::settle);
    } else {
      end(
          seesTasks
              ? ServiceException.rejected("this peer has no room for more answers now")
              : null);
    }
  }

  private void end(@Nullable ServiceException failure) {
    if (!answer().isComplete()) {
      loop.cancelTimer(timer);
      leadership.detach(this);
      leadership.dispatcher.unsubscribe(subscription);
      answer.complete(failure == null ? tasks : null, failure);
    }
  }
}
