package io.z4.core.simulation;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.z4.core.history.Event;
import io.z4.core.history.Event.Call;
import io.z4.core.history.Event.Fate;
import io.z4.core.queue.RandomBatches;
import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.queue.machine.RuleLimits;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskId;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.random.RandomGenerator;

/**
 * Producers and consumers. They call every peer that believes that it leads, in the way of the
 * server: a take-over first, then batches, with reads answered when their batch is applied. They
 * propose to Raft directly, and more recklessly than a server, which puts Raft's guards to the
 * test.
 */
final class SimClients implements Workload {
  private static final List<String> QUEUES = List.of("p", "q");
  private static final long LEASE_SECONDS = 2;
  private static final int MAX_UNDER_WAY = 8;
  private static final PushOptions KEPT_BRIEFLY =
      new PushOptions("", 0, "", 0, "", false, 1, "", "", List.of(), false);

  /** A batch. Its number begins with the term that it was made for. */
  private final class Proposal {
    final SimReplica leader;
    final long term;
    final int version;
    final long startMillis = cluster.nowMillis();
    final long stampMicros;
    final List<Command> commands = new ArrayList<>();

    /** For each command, what records its end. The result is null unless it was confirmed. */
    final List<BiConsumer<Call, Result>> endings = new ArrayList<>();

    long sendMillis;

    Proposal(SimReplica leader) {
      this.leader = leader;
      term = leader.ledTerm;
      version = leader.version;
      stampMicros = leader.peer.nowMicros();
      latestMicros = Math.max(latestMicros, stampMicros);
    }

    void add(Command command, BiConsumer<Call, Result> ending) {
      commands.add(command);
      endings.add(ending);
    }

    void add(Command command) {
      add(command, (call, result) -> {});
    }

    boolean isFor(SimReplica replica) {
      return leader == replica && term == replica.ledTerm;
    }
  }

  /** The chance of a new batch in a step. */
  private double load;

  /** While true, they push nothing, and delete all that they get. */
  private boolean draining;

  /** If set, gives each batch more commands, for queues that the history does not cover. */
  RandomBatches extras;

  private final Stage stage;
  private final SimCluster cluster;
  private final RandomGenerator random;
  private final List<Event> history;
  private final Map<Long, Proposal> open = new LinkedHashMap<>();
  private final Map<Long, Proposal> unsent = new LinkedHashMap<>();
  private final Set<Long> termsTakenOver = new HashSet<>();
  private final List<Task> known = new ArrayList<>();
  private final ArrayDeque<Task> held = new ArrayDeque<>();

  /** Tasks that are completed once more, as by a worker that has had no answer or has been slow. */
  private final ArrayDeque<Task> toRepeat = new ArrayDeque<>();

  private long proposals;
  private long pushes;
  private long latestMicros;
  private long confirmedPushStartMillis = -1;

  SimClients(Stage stage) {
    this.stage = stage;
    cluster = stage.cluster();
    history = stage.history();
    random = cluster.random;
  }

  static long termOf(Outcome outcome) {
    return outcome.proposal() >>> 32;
  }

  @Override
  public RuleLimits ruleLimits() {
    return RuleLimits.VERSION_1;
  }

  @Override
  public List<Fault> extraFaults() {
    return List.of();
  }

  @Override
  public SimPeer.Server startServer(SimPeer peer) {
    return new NoServer(peer);
  }

  @Override
  public boolean isReady() {
    return true;
  }

  @Override
  public void setLoad(double load) {
    this.load = load;
  }

  @Override
  public void drain() {
    draining = true;
  }

  @Override
  public boolean isDrained(QueueMachine queues) {
    return QUEUES.stream()
        .map(queues::queue)
        .allMatch(queue -> queue.tasks() + queue.done() + queue.cancelled() == 0);
  }

  @Override
  public boolean wasServedSince(long millis) {
    return confirmedPushStartMillis >= millis;
  }

  @Override
  public void step() {
    for (SimPeer peer : cluster.peers) {
      SimReplica replica = SimReplica.of(peer);
      if (replica.ledTerm != 0 && !stage.hasSeceded().test(peer)) {
        call(replica);
      }
    }
    unsent.entrySet().removeIf(next -> sendIfDue(next.getKey(), next.getValue()));
  }

  /** May make a batch for a peer that believes that it leads. */
  private void call(SimReplica leader) {
    if (random.nextDouble() >= load) {
      return;
    }
    long underWay = open.values().stream().filter(proposal -> proposal.isFor(leader)).count();
    boolean takenOver = termsTakenOver.contains(leader.ledTerm);
    if (underWay >= (takenOver ? MAX_UNDER_WAY : 1)) {
      return;
    }
    Proposal proposal = new Proposal(leader);
    if (!takenOver) {
      takeOver(proposal);
    } else if (draining) {
      drain(proposal);
    } else {
      work(proposal);
      for (int i = 0; extras != null && i < 3; i++) {
        proposal.add(extras.command(leader.queues(), proposal.version, proposal.stampMicros));
      }
      // A server's event loop can be held up between making a batch and proposing it.
      proposal.sendMillis =
          cluster.nowMillis() + (random.nextInt(40) == 0 ? random.nextInt(3000) : 0);
    }
    long number = proposal.term << 32 | ++proposals;
    open.put(number, proposal);
    unsent.put(number, proposal);
  }

  private boolean sendIfDue(long number, Proposal proposal) {
    if (proposal.sendMillis > cluster.nowMillis()) {
      return false;
    }
    SimPeer peer = proposal.leader.peer;
    if (peer.isUp() && peer.machine() == proposal.leader) {
      byte[] entry =
          new Batch(number, proposal.stampMicros, proposal.commands).encode(proposal.version);
      peer.peer().propose(proposal.term, entry, () -> end(number, Fate.REJECTED, null));
    }
    return true;
  }

  @Override
  public void applied(SimReplica replica, long index, Batch batch, Outcome outcome) {
    Proposal proposal = open.get(outcome.proposal());
    if (proposal != null && proposal.isFor(replica)) {
      end(outcome.proposal(), Fate.CONFIRMED, outcome.results());
    }
  }

  /** Records the calls that were never answered. */
  @Override
  public void finish() {
    List.copyOf(open.keySet()).forEach(number -> end(number, Fate.UNKNOWN, null));
  }

  private void end(long number, Fate fate, List<Result> results) {
    Proposal proposal = open.remove(number);
    Call call = new Call(proposal.startMillis, cluster.nowMillis(), fate);
    for (int i = 0; i < proposal.endings.size(); i++) {
      proposal.endings.get(i).accept(call, results == null ? null : results.get(i));
    }
  }

  private void takeOver(Proposal proposal) {
    for (String queue : QUEUES) {
      proposal.add(
          new Command.Configure(queue, Map.of(Setting.ACK_DEADLINE_SECONDS, LEASE_SECONDS)));
    }
    proposal.add(
        new Command.TakeOver(random.nextLong() >>> 16, 1_000_000),
        (call, result) -> {
          if (result != null) {
            termsTakenOver.add(proposal.term);
          }
        });
  }

  private void work(Proposal proposal) {
    String queue = QUEUES.get(random.nextInt(QUEUES.size()));
    proposal.add(new Command.Advance(queue, 5));
    int kind = random.nextInt(100);
    if (kind < 50) {
      push(proposal, queue);
    }
    if (kind >= 30 && kind < 85) {
      lease(proposal, queue, 1 + random.nextInt(3));
    }
    if (kind >= 85 && !known.isEmpty()) {
      Task recent = known.get(known.size() - 1 - random.nextInt(Math.min(8, known.size())));
      if (kind < 97) {
        get(proposal, recent);
      } else if (kind < 99 && proposal.version > 1) {
        proposal.add(
            new Command.Cancel(recent.queue(), recent.id()),
            (call, result) -> history.add(new Event.Cancel(call, content(recent))));
      } else {
        delete(proposal, recent);
      }
    }
    Task task = held.poll();
    int reaction = random.nextInt(10);
    if (proposal.version > 1 && !toRepeat.isEmpty() && random.nextInt(8) == 0) {
      complete(proposal, toRepeat.remove());
    }
    if (task != null && proposal.version > 1 && (reaction < 2 || reaction == 9)) {
      toRepeat.add(task);
      if (reaction < 2) {
        complete(proposal, task);
      }
    } else if (task != null && reaction < 8) {
      delete(proposal, task);
    } else if (task != null && reaction < 9) {
      proposal.add(
          new Command.Release(task.queue(), task.id(), task.lease(), true),
          (call, result) -> history.add(new Event.Release(call, content(task), task.lease())));
    }
  }

  private void drain(Proposal proposal) {
    while (!held.isEmpty()) {
      delete(proposal, held.remove());
    }
    for (String queue : QUEUES) {
      proposal.add(new Command.Advance(queue, 100));
      if (proposal.version > 1 && random.nextInt(20) == 0) {
        // The tasks of version 1 are kept for a day if they are cancelled or have a result.
        proposal.add(new Command.ShedFinished(100));
      }
      lease(proposal, queue, 100);
    }
  }

  private void push(Proposal proposal, String queue) {
    String content = "task " + ++pushes + ".".repeat(random.nextInt(50) == 0 ? 1100 : 0);
    long dueMicros =
        random.nextInt(4) > 0 ? 0 : proposal.stampMicros + random.nextLong(-2, 8) * 250_000;
    Body body = Body.of(Map.of(), UTF_8.encode(content));
    PushOptions options =
        proposal.version == 1
            ? PushOptions.NONE
            : new PushOptions(
                "",
                0,
                "",
                0,
                random.nextBoolean() ? "" : "key " + pushes,
                false,
                random.nextInt(2),
                "",
                "",
                List.of(),
                false);
    proposal.add(
        new Command.Push(
            queue, body, dueMicros == 0 ? null : Micros.toInstant(dueMicros), 0, options),
        (call, result) -> {
          String id = null;
          if (result instanceof Result.Pushed pushed) {
            id = pushed.task().id().toString();
            known.add(pushed.task());
            confirmedPushStartMillis = Math.max(confirmedPushStartMillis, call.startMillis());
          }
          history.add(new Event.Push(call, content, queue, dueMicros, id));
        });
  }

  private void lease(Proposal proposal, String queue, int maxTasks) {
    long deadlineMicros = proposal.stampMicros + LEASE_SECONDS * 1_000_000;
    proposal.add(
        new Command.Lease(queue, maxTasks, 1 << 20),
        (call, result) -> {
          for (Task task :
              result instanceof Result.Leased leased ? leased.tasks() : List.<Task>of()) {
            held.add(task);
            var lease = new Event.Lease(task.lease(), proposal.term, deadlineMicros);
            String id = task.id().toString();
            history.add(
                new Event.Delivery(
                    call, content(task), queue, id, task.attempt(), lease, latestMicros));
          }
        });
  }

  private void complete(Proposal proposal, Task task) {
    String next = "after " + content(task);
    var push =
        new Command.Push(
            QUEUES.get(0), Body.of(Map.of(), UTF_8.encode(next)), null, 0, KEPT_BRIEFLY);
    proposal.add(
        new Command.Complete(
            task.queue(), task.id(), task.lease(), UTF_8.encode("result"), List.of(push)),
        (call, result) -> {
          String id =
              result instanceof Result.PushedAll all
                  ? Result.pushedId(all.results().get(0)).toString()
                  : null;
          Call judged =
              result instanceof Result.Refused
                  ? new Call(call.startMillis(), call.endMillis(), Fate.REJECTED)
                  : call;
          history.add(
              new Event.Complete(judged, content(task), task.lease(), next, push.queue(), id));
        });
  }

  private void delete(Proposal proposal, Task task) {
    String key = task.options().key();
    proposal.add(
        key.isEmpty()
            ? new Command.Remove(task.queue(), task.id())
            : new Command.Keyed(key, new Command.Remove(task.queue(), TaskId.NONE)),
        (call, result) -> history.add(new Event.Delete(call, content(task))));
  }

  private void get(Proposal proposal, Task task) {
    proposal.add(
        new Command.Advance(task.queue(), 0),
        (call, result) -> {
          if (result != null) {
            Task found = proposal.leader.queues().task(task.queue(), task.id());
            history.add(
                new Event.Get(
                    call,
                    content(found == null ? task : found),
                    found != null && !found.state().isFinished()));
          }
        });
  }

  private static String content(Task task) {
    return UTF_8.decode(task.body().payload()).toString();
  }
}
