package io.z4.server.delivery;

import io.vertx.core.Completable;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Micros;
import io.z4.core.raft.NotStoredException;
import io.z4.core.raft.OutcomeUnknownException;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/**
 * Turns whatever commands have gathered into one entry, and hands each its result. It never waits
 * on a timer: batches grow only behind an entry in flight. Callers bound what waits.
 */
public final class Batcher {
  private static final int MAX_ENTRIES_IN_FLIGHT = 3;

  private static final int MAX_ENTRY_COMMANDS = 4096;

  /** The command that passes this is the entry's last. */
  private static final int MAX_ENTRY_BYTES = 1 << 20;

  /** Every entry costs each peer a sync and thread switches: less than this waits for its turn. */
  private static final int OVERLAP_BYTES = 128 << 10;

  /** An entry as small as a lone ack means a quiet leader, where latency counts for more. */
  private static final int TINY_ENTRY_BYTES = 100;

  /** A command, and who waits for it. */
  public record Pending(Command command, Completable<Result> done) {}

  /** What the batcher asks of the rest of the leadership. */
  public interface Owner {
    /** The last commands of an entry, so that a push and its delivery take one round. */
    List<Pending> leases();

    /** Comes before the results of the entry's commands. */
    void applied(Outcome outcome);

    /** Entries can no longer be confirmed. The owner must {@link Batcher#close} the batcher. */
    void broken(String reason);
  }

  /** It joins the entry that takes the last of the commands before it. */
  private record Barrier(long commandsBefore, Promise<Long> reached) {}

  private static final class Entry {
    final long proposal;
    final long proposedNanos = System.nanoTime();
    final List<Pending> commands;
    final List<Promise<Long>> barriers;
    int bytes;
    boolean notStored;

    Entry(long proposal, List<Pending> commands, List<Promise<Long>> barriers) {
      this.proposal = proposal;
      this.commands = commands;
      this.barriers = barriers;
    }
  }

  private final Context context;
  private final PeerParts services;
  private final long term;
  private final Owner owner;
  private final ArrayDeque<Pending> waiting = new ArrayDeque<>();
  private final ArrayDeque<Entry> inFlight = new ArrayDeque<>();
  private final ArrayDeque<Barrier> barriers = new ArrayDeque<>();
  private long waitingBytes;
  private long takenCommands;
  private long nextProposal = ThreadLocalRandom.current().nextLong();
  private boolean sendScheduled;
  private boolean watching;
  private @Nullable String closedReason;

  public Batcher(Context context, PeerParts services, long term, Owner owner) {
    this.context = context;
    this.services = services;
    this.term = term;
    this.owner = owner;
  }

  /** Commands are applied, and complete, in the order of their submission. */
  public void submit(Command command, Completable<Result> done) {
    if (closedReason != null) {
      done.fail(new NotStoredException(closedReason));
    } else {
      waiting.add(new Pending(command, done));
      waitingBytes += command.weight();
      wake();
    }
  }

  /**
   * Completes with the index of an entry that follows all that was submitted, once it is applied.
   */
  public Future<Long> barrier() {
    if (closedReason != null) {
      return Future.failedFuture(new NotStoredException(closedReason));
    }
    Promise<Long> barrier = Promise.promise();
    barriers.add(new Barrier(takenCommands + waiting.size(), barrier));
    wake();
    return barrier.future();
  }

  /** Sends once the event loop has handled what it has read, which fills the entry for free. */
  void wake() {
    if (!sendScheduled && maySend()) {
      sendScheduled = true;
      context.runOnContext(nothing -> send());
    }
  }

  private boolean maySend() {
    Entry last = inFlight.peekLast();
    if (last == null || (inFlight.size() == 1 && last.bytes <= TINY_ENTRY_BYTES)) {
      return true;
    }
    return inFlight.size() < MAX_ENTRIES_IN_FLIGHT && waitingBytes >= OVERLAP_BYTES;
  }

  private void send() {
    sendScheduled = false;
    while (closedReason == null && maySend()) {
      List<Pending> commands = takeWaiting();
      commands.addAll(owner.leases());
      List<Promise<Long>> reached = new ArrayList<>();
      while (!barriers.isEmpty() && barriers.element().commandsBefore <= takenCommands) {
        reached.add(barriers.remove().reached);
      }
      if (commands.isEmpty() && reached.isEmpty()) {
        return;
      }
      propose(new Entry(nextProposal++, commands, reached));
    }
  }

  private List<Pending> takeWaiting() {
    List<Pending> commands = new ArrayList<>(Math.min(waiting.size(), MAX_ENTRY_COMMANDS) + 1);
    int bytes = 0;
    while (!waiting.isEmpty() && commands.size() < MAX_ENTRY_COMMANDS && bytes < MAX_ENTRY_BYTES) {
      Pending pending = waiting.remove();
      commands.add(pending);
      takenCommands++;
      bytes += pending.command.weight();
    }
    waitingBytes -= bytes;
    return commands;
  }

  private void propose(Entry entry) {
    List<Command> commands = new ArrayList<>(entry.commands.size());
    entry.commands.forEach(pending -> commands.add(pending.command));
    byte[] bytes = new Batch(entry.proposal, Micros.of(Instant.now()), commands).encode();
    entry.bytes = bytes.length;
    inFlight.add(entry);
    services.raft().propose(term, bytes, () -> context.runOnContext(nothing -> notStored(entry)));
    watch();
  }

  private void notStored(Entry entry) {
    entry.notStored = true;
    if (closedReason == null) {
      owner.broken("the leader has changed");
    }
  }

  /** Keeps one timer on the oldest entry in flight. */
  private void watch() {
    Entry oldest = inFlight.peek();
    if (watching || oldest == null) {
      return;
    }
    long leftMillis =
        services.writeTimeoutMillis() - (System.nanoTime() - oldest.proposedNanos) / 1_000_000;
    watching = true;
    context
        .owner()
        .setTimer(
            Math.max(1, leftMillis),
            timer -> {
              watching = false;
              if (oldest.equals(inFlight.peek())) {
                owner.broken(
                    "no majority confirmed within " + services.writeTimeoutMillis() + " ms");
              } else {
                watch();
              }
            });
  }

  /** Outcomes of other batchers' entries are ignored. */
  public void applied(long index, Outcome outcome) {
    Entry entry = inFlight.peek();
    if (entry == null || entry.proposal != outcome.proposal()) {
      return;
    }
    inFlight.remove();
    services.meters().committed(System.nanoTime() - entry.proposedNanos);
    owner.applied(outcome);
    for (int i = 0; i < entry.commands.size(); i++) {
      Result result = outcome.results().get(i);
      Completable<Result> done = entry.commands.get(i).done;
      if (result instanceof Result.Exhausted exhausted) {
        done.fail(new ExhaustedException(exhausted.reason()));
      } else {
        done.succeed(result);
      }
    }
    entry.barriers.forEach(barrier -> barrier.complete(index));
    wake();
  }

  /** Fails all that is not answered, in order, each by what is known of its fate. */
  public void close(String reason) {
    closedReason = reason;
    RuntimeException rejected = new NotStoredException(reason);
    RuntimeException unknown = new OutcomeUnknownException(reason);
    for (Entry entry; (entry = inFlight.poll()) != null; ) {
      for (Pending pending : entry.commands) {
        pending.done.fail(entry.notStored ? rejected : unknown);
      }
      entry.barriers.forEach(barrier -> barriers.add(new Barrier(0, barrier)));
    }
    for (Pending pending; (pending = waiting.poll()) != null; ) {
      pending.done.fail(rejected);
    }
    for (Barrier barrier; (barrier = barriers.poll()) != null; ) {
      barrier.reached.fail(rejected);
    }
  }
}
