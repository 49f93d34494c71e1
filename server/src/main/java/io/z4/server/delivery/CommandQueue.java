package io.z4.server.delivery;

import io.vertx.core.Completable;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.server.error.ServiceException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The commands that wait for the {@link Batcher}. They are applied, and complete, in the order of
 * their submission. Callers bound how many wait.
 */
public final class CommandQueue {
  /** A command, and the callback that waits for its result. */
  record Pending(Command command, Completable<Result> done) {}

  /** A barrier joins the entry that takes the last of the commands before it. */
  private record Barrier(long commandsBefore, Promise<Long> reached) {}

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

  public Future<Result> submit(Command command) {
    Promise<Result> result = Promise.promise();
    submit(command, result);
    return result.future();
  }

  /** Completes with the index of an applied entry that follows all that was submitted before. */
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
    return waitingBytes;
  }

  /** Takes the first commands. The one that reaches {@code maxBytes} is the last to be taken. */
  List<Pending> take(int maxCommands, long maxBytes) {
    List<Pending> commands = new ArrayList<>(Math.min(waiting.size(), maxCommands) + 1);
    long bytes = 0;
    while (!waiting.isEmpty() && commands.size() < maxCommands && bytes < maxBytes) {
      Pending pending = waiting.remove();
      commands.add(pending);
      bytes += pending.command.weight();
    }
    takenCommands += commands.size();
    waitingBytes -= bytes;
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
