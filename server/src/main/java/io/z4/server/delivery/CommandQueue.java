package io.z4.server.delivery;

import io.vertx.core.Completable;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.server.error.ServiceException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The commands that wait for the {@link Batcher}. Pushes take turns in {@link PushTurns}. All other
 * commands go before them, in the order of their submission, so that overload slows only the
 * producers. Callers bound how many wait.
 */
public final class CommandQueue {
  /** A command, and the callback that waits for its result. */
  record Pending(Command command, Completable<Result> done) {}

  /** A barrier joins the entry that takes the last of the commands before it, pushes aside. */
  private record Barrier(long commandsBefore, Promise<Long> reached) {}

  final PushTurns pushes = new PushTurns();
  private final ArrayDeque<Pending> waiting = new ArrayDeque<>();
  private final ArrayDeque<Barrier> barriers = new ArrayDeque<>();
  private Runnable onWork = () -> {};
  private long waitingBytes;
  private long takenCommands;
  private @Nullable ServiceException closed;

  public void submit(Command command, Completable<Result> done) {
    if (closed != null) {
      done.fail(closed);
    } else {
      waiting.add(new Pending(command, done));
      waitingBytes += command.weight();
      signalWork();
    }
  }

  /**
   * {@code push} is a {@link Command.Push}, a {@link Command.PushAll}, or a Complete with pushes.
   */
  public void submitPush(Producer producer, Command push, Completable<Result> done) {
    if (closed != null) {
      done.fail(closed);
    } else {
      pushes.add(producer, new Pending(push, done));
      signalWork();
    }
  }

  /**
   * Lets the next entry's worth of pushes go ahead of any later barrier, and fails the others. A
   * hand-over then need not wait for a backlog, and their callers turn to the next leader.
   */
  public void settlePushes(DeliveryLimits limits, String reason) {
    pushes
        .take(limits.entryPushCost(), limits.entryBytes())
        .forEach(push -> submit(push.command, push.done));
    ServiceException rejected = ServiceException.rejected(reason);
    pushes.take(Long.MAX_VALUE, Long.MAX_VALUE).forEach(push -> push.done.fail(rejected));
  }

  public Future<Result> submit(Command command) {
    Promise<Result> result = Promise.promise();
    submit(command, result);
    return result.future();
  }

  /**
   * Completes with the index of an applied entry that follows all that was submitted before, except
   * for pushes.
   */
  public Future<Long> barrier() {
    if (closed != null) {
      return Future.failedFuture(closed);
    }
    Promise<Long> barrier = Promise.promise();
    barriers.add(new Barrier(takenCommands + waiting.size(), barrier));
    signalWork();
    return barrier.future();
  }

  void onWork(Runnable listener) {
    onWork = listener;
  }

  /** Says that there is something for another entry: a command, a barrier or a lease. */
  void signalWork() {
    onWork.run();
  }

  long waitingBytes() {
    return waitingBytes + pushes.waitingBytes();
  }

  /** Takes the commands for one entry, the pushes last. */
  List<Pending> take(int maxCommands, long maxPushCost, long maxBytes) {
    List<Pending> commands = new ArrayList<>(Math.min(waiting.size(), maxCommands) + 1);
    long bytes = 0;
    while (!waiting.isEmpty() && commands.size() < maxCommands && bytes < maxBytes) {
      Pending pending = waiting.remove();
      commands.add(pending);
      bytes += pending.command.weight();
    }
    takenCommands += commands.size();
    waitingBytes -= bytes;
    // An advance ends the leases that have run out, so the answers for those go first.
    commands.sort(Comparator.comparing(pending -> pending.command instanceof Command.Advance));
    commands.addAll(pushes.take(maxPushCost, maxBytes));
    return commands;
  }

  /** Takes the barriers that have no waiting command before them. */
  List<Promise<Long>> takeBarriers() {
    List<Promise<Long>> reached = new ArrayList<>();
    while (!barriers.isEmpty() && barriers.element().commandsBefore <= takenCommands) {
      reached.add(barriers.remove().reached);
    }
    return reached;
  }

  /** Makes everything that is submitted from now on fail. */
  void close(ServiceException failure) {
    closed = failure;
  }

  boolean isClosed() {
    return closed != null;
  }
}
