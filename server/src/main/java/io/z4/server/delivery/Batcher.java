package io.z4.server.delivery;

import io.vertx.core.Completable;
import io.vertx.core.Promise;
import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.server.error.ServiceException;
import io.z4.server.loop.EventLoop;
import io.z4.server.loop.PauseDetector;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Turns the commands that have gathered into one log entry, and hands each its result. A batch
 * grows only while an earlier entry is in flight, and an entry may take any time.
 */
public final class Batcher {
  /** An entry as small as a lone ack means that the leader is quiet, so latency counts for more. */
  private static final int TINY_ENTRY_BYTES = 100;

  /**
   * After a pause, nothing is sent for this long. The acks and extensions that arrived in time are
   * read meanwhile, and go before the commands that would end their leases.
   */
  private static final long CATCH_UP_MILLIS = 100;

  private final class Entry {
    final long proposedNanos = loop.nanoTime();
    final List<CommandQueue.Pending> commands;
    final List<Promise<Long>> barriers = queue.takeBarriers();
    long proposal;
    int bytes;
    boolean notStored;

    Entry(List<CommandQueue.Pending> commands) {
      this.commands = commands;
    }
  }

  private final LeaderParts parts;
  private final EventLoop loop;
  private final DeliveryLimits limits;
  private final long term;
  private final CommandQueue queue;
  private final Dispatcher dispatcher;
  private final PauseDetector pauses;
  private final Consumer<String> onBroken;
  private final ArrayDeque<Entry> inFlight = new ArrayDeque<>();
  private long nextProposal;
  private boolean sendScheduled;

  /** The entry in flight that holds only a large push, if there is one. */
  private @Nullable Entry large;

  /** {@code onBroken} is told why entries can no longer be confirmed, and must {@link #close}. */
  public Batcher(
      LeaderParts parts,
      long term,
      CommandQueue queue,
      Dispatcher dispatcher,
      PauseDetector pauses,
      Consumer<String> onBroken) {
    this.pauses = pauses;
    this.parts = parts;
    this.term = term;
    this.queue = queue;
    this.dispatcher = dispatcher;
    this.onBroken = onBroken;
    loop = parts.loop();
    limits = parts.limits();
    nextProposal = parts.random().nextLong();
    queue.onWork(this::scheduleSend);
  }

  /** Sends once the event loop has handled what it has read, which fills the entry for free. */
  private void scheduleSend() {
    if (!sendScheduled && maySend()) {
      sendScheduled = true;
      loop.execute(this::send);
    }
  }

  private boolean maySend() {
    Entry last = inFlight.peekLast();
    if (last == null || (inFlight.size() == 1 && last.bytes <= TINY_ENTRY_BYTES)) {
      return true;
    }
    return inFlight.size() - (large == null ? 0 : 1) < limits.entriesInFlight()
        && queue.waitingBytes() >= limits.overlapBytes();
  }

  private void send() {
    if (pauses.pausedWithin(CATCH_UP_MILLIS)) {
      loop.setTimer(CATCH_UP_MILLIS, this::send);
      return;
    }
    sendScheduled = false;
    while (!queue.isClosed() && maySend()) {
      Entry entry =
          new Entry(
              queue.take(limits.entryCommands(), limits.entryPushCost(), limits.entryBytes()));
      // The leases come last, so that a push and its delivery take one round.
      entry.commands.addAll(dispatcher.planLeases());
      boolean isEmpty = entry.commands.isEmpty() && entry.barriers.isEmpty();
      if (!isEmpty) {
        propose(entry);
      }
      if (!proposeLargePush() && isEmpty) {
        return;
      }
    }
  }

  /**
   * A large push that did not fit follows in an entry of its own, so small commands wait for at
   * most one.
   */
  private boolean proposeLargePush() {
    CommandQueue.Pending push =
        large == null ? queue.pushes.takeLarge(limits.entryPushCost() / 4) : null;
    if (push != null) {
      large = new Entry(List.of(push));
      propose(large);
    }
    return push != null;
  }

  private void propose(Entry entry) {
    List<Command> commands = new ArrayList<>(entry.commands.size());
    entry.commands.forEach(pending -> commands.add(pending.command()));
    entry.proposal = nextProposal++;
    byte[] bytes =
        new Batch(entry.proposal, loop.nowMicros(), commands)
            .encode(Math.max(1, parts.raft().status().version()));
    entry.bytes = bytes.length;
    inFlight.add(entry);
    parts.raft().propose(term, bytes, () -> loop.execute(() -> notStored(entry)));
  }

  private void notStored(Entry entry) {
    entry.notStored = true;
    if (!queue.isClosed()) {
      onBroken.accept("the leader has changed");
    }
  }

  /** Hands out the results of an entry. The entries of other batchers are ignored. */
  public void applied(long index, Outcome outcome) {
    Entry entry = inFlight.peek();
    if (entry == null || entry.proposal != outcome.proposal()) {
      return;
    }
    inFlight.remove();
    if (entry.equals(large)) {
      large = null;
    }
    parts.meters().committed(loop.nanoTime() - entry.proposedNanos);
    dispatcher.applied(outcome);
    for (int i = 0; i < entry.commands.size(); i++) {
      Result result = outcome.results().get(i);
      Completable<Result> done = entry.commands.get(i).done();
      if (result instanceof Result.Exhausted exhausted) {
        done.fail(ServiceException.exhausted(exhausted.reason()));
      } else if (result instanceof Result.Refused refused) {
        done.fail(ServiceException.of(refused));
      } else {
        done.succeed(result);
      }
    }
    entry.barriers.forEach(barrier -> barrier.complete(index));
    scheduleSend();
  }

  /** Fails every open command in order, saying whether it may be stored, and then every barrier. */
  public void close(String reason) {
    ServiceException rejected = ServiceException.rejected(reason);
    ServiceException unknown = ServiceException.outcomeUnknown(reason);
    queue.close(rejected);
    Entry unsent = new Entry(queue.take(Integer.MAX_VALUE, Long.MAX_VALUE, Long.MAX_VALUE));
    unsent.notStored = true;
    inFlight.add(unsent);
    List<Entry> open = List.copyOf(inFlight);
    inFlight.clear();
    for (Entry entry : open) {
      entry.commands.forEach(pending -> pending.done().fail(entry.notStored ? rejected : unknown));
    }
    open.forEach(entry -> entry.barriers.forEach(barrier -> barrier.fail(rejected)));
  }
}
