package io.z4.server.simulation;

import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.replica.Replica;
import io.z4.core.simulation.SimPeer;
import io.z4.core.simulation.SimReplica;
import io.z4.server.delivery.LeaderParts;
import io.z4.server.leader.LeaderLifecycle;
import io.z4.server.leader.RaftEventBridge;
import io.z4.server.memory.HeapShare;
import io.z4.server.routing.Router;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.function.Function;
import java.util.function.Predicate;

/** The real leader's code and router in one simulated process, wired as a real peer wires them. */
final class SimServer implements SimPeer.Server, Replica.Listener {
  private static final long LINGER_MILLIS = 100;

  final SimPeer peer;
  final SimLoop loop;
  final LeaderLifecycle lifecycle;
  final Router router;

  /** For each open call and stream, what tells its client that the connection is lost. */
  final Set<Runnable> connections = new LinkedHashSet<>();

  /** The consumers' streams that have not ended here. */
  final Set<SimStream> streams = new LinkedHashSet<>();

  /** How many Receive calls wait here. */
  int receiving;

  /** Counts what may rightly end a leadership: Raft's word, a hand-over and a stop. */
  int leadershipChanges;

  private final World world;
  private final RaftEventBridge events = new RaftEventBridge();
  private long ledTerm;
  private int handOvers;

  SimServer(World world, SimPeer peer) {
    this.world = world;
    this.peer = peer;
    SimReplica replica = SimReplica.of(peer);
    long timeoutMillis = world.tuning.writeTimeoutMillis();
    loop = new SimLoop(world, peer);
    lifecycle =
        new LeaderLifecycle(
            new LeaderParts(
                loop,
                peer.peer(),
                new LeaderParts.QueueReader() {
                  @Override
                  public <T> T read(Function<QueueMachine, T> question) {
                    return question.apply(replica.queues());
                  }
                },
                () -> peer.diskIsLow,
                world.meters,
                new SplittableRandom(world.random.nextLong()),
                world.tuning.delivery(),
                HeapShare.of(64 << 20),
                timeoutMillis));
    router = new Router(loop, lifecycle, timeoutMillis);
    events.open(loop, lifecycle);
    replica.reportTo(this);
  }

  boolean isUp() {
    return equals(peer.server());
  }

  /** Whether no thread has work and no entry is in flight, so only a timer or a client can act. */
  boolean isIdle() {
    return loop.isIdle() && peer.isIdle();
  }

  /** Whether Raft has told it to lead, and nobody has asked it to give that up. */
  boolean shouldTakeCalls() {
    return ledTerm == peer.term()
        && peer.leads()
        && handOvers == 0
        && !lifecycle.isStopping()
        && !lifecycle.isStalled();
  }

  /** An ack, a nack or a delete frees a lease's slot, on whichever stream holds it. */
  void forget(Predicate<Lease> answered) {
    streams.forEach(stream -> stream.forget(answered));
  }

  @Override
  public void step() {
    world.latestMicros = Math.max(world.latestMicros, peer.nowMicros());
    loop.step();
  }

  @Override
  public void handOver(String id) {
    loop.execute(
        () -> {
          handOvers++;
          // A hand-over that is refused, or that names this peer, ends at once and drains nothing.
          if (!lifecycle.handOver(id).onComplete(ended -> handOvers--).isComplete()) {
            leadershipChanges++;
          }
        });
  }

  /** The process ends only once every call and stream has its answer, so a lost answer shows. */
  @Override
  public void stop() {
    loop.execute(
        () -> {
          if (!lifecycle.isStopping()) {
            leadershipChanges++;
            lifecycle.stop().onComplete(stopped -> loop.setTimer(LINGER_MILLIS, this::close));
          }
        });
  }

  private void close() {
    lifecycle.close();
    exitOnceAnswered();
  }

  private void exitOnceAnswered() {
    if (connections.isEmpty()) {
      peer.kill();
    } else {
      loop.setTimer(10, this::exitOnceAnswered);
    }
  }

  @Override
  public void killed() {
    loop.close();
    connections.forEach(Runnable::run);
  }

  @Override
  public void statusChanged() {
    events.statusChanged();
  }

  @Override
  public void lead(long term) {
    ledTerm = term;
    loop.execute(() -> leadershipChanges++);
    events.lead(term);
  }

  @Override
  public void applied(long index, Outcome outcome) {
    events.applied(index, outcome);
  }

  @Override
  public void follow() {
    ledTerm = 0;
    loop.execute(() -> leadershipChanges++);
    events.follow();
  }
}
