package io.z4.core.raft;

import io.z4.core.raft.SimNetwork.Trap;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.EnumMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.PriorityQueue;
import java.util.Set;
import java.util.function.Predicate;
import java.util.random.RandomGenerator;
import org.jgroups.protocols.raft.AppendEntriesResponse;
import org.jgroups.protocols.raft.InstallSnapshotRequest;
import org.jgroups.protocols.raft.LogEntry;
import org.jgroups.protocols.raft.election.VoteRequest;
import org.jgroups.protocols.raft.election.VoteResponse;

/**
 * Causes faults, and ends each after a while. Every run gets its own choice of faults and its own
 * pace, because a few that meet often find more than all that meet rarely. Half of the faults lie
 * in wait for one kind of packet and strike its sender, as the delicate moments are too short to be
 * hit by chance.
 */
final class Nemesis {
  private static final List<Predicate<Packet>> KINDS =
      List.of(
          Packet::hasEntries,
          packet -> packet.entries().stream().anyMatch(LogEntry::internal),
          packet -> packet.is(AppendEntriesResponse.class),
          packet -> packet.is(VoteRequest.class),
          packet -> packet.is(VoteResponse.class),
          packet -> packet.is(InstallSnapshotRequest.class) || packet.is(Signal.Chunk.class),
          packet -> packet.frame().signal() != null);

  private record Later(long millis, long number, Runnable action) {}

  final Map<Fault, Integer> counts = new EnumMap<>(Fault.class);

  private final SimCluster cluster;
  private final RandomGenerator random;
  private final Operator operator;
  private final List<Fault> repertoire = new ArrayList<>();
  private final List<Predicate<Packet>> kinds = new ArrayList<>();
  private final int meanGapMillis;
  private final PriorityQueue<Later> agenda =
      new PriorityQueue<>(Comparator.comparingLong(Later::millis).thenComparingLong(Later::number));
  private final Set<SimPeer> restarting = new HashSet<>();
  private final Map<Predicate<Packet>, Fault> ambushes = new LinkedHashMap<>();
  private long scheduled;
  private boolean stopped = true;

  Nemesis(SimCluster cluster, Operator operator) {
    this.cluster = cluster;
    this.operator = operator;
    random = cluster.random;
    meanGapMillis = 100 << random.nextInt(4);
    for (int i = 3 + random.nextInt(12); i > 0; i--) {
      repertoire.add(oneOf(List.of(Fault.values())));
    }
    // Most faults of consensus need a change of leader while packets go missing.
    repertoire.add(oneOf(List.of(Fault.ISOLATION, Fault.LOST_KIND, Fault.SCARCE_KIND)));
    repertoire.add(oneOf(List.of(Fault.QUICK_REBOOT, Fault.HAND_OVER)));
    for (int i = 0; i < 3; i++) {
      kinds.add(oneOf(KINDS));
    }
    cluster.network.watch(this::sent);
  }

  void step() {
    while (!agenda.isEmpty() && agenda.element().millis <= cluster.nowMillis()) {
      agenda.remove().action.run();
    }
    for (SimPeer peer : cluster.peers) {
      if (!peer.isUp() && restarting.add(peer)) {
        operator.noteHalt(peer);
        if (peer.haltCause() != null && random.nextBoolean()) {
          peer.losePower(random::nextInt);
        }
        after(stopped ? 0 : duration(), () -> restart(peer));
      }
    }
    if (!stopped && random.nextInt(meanGapMillis) < SimCluster.STEP_MILLIS) {
      Fault fault = oneOf(repertoire);
      if (random.nextBoolean()) {
        ambushes.put(oneOf(kinds), fault);
      } else {
        strike(fault, victim());
      }
    }
  }

  private void strike(Fault fault, SimPeer victim) {
    if (!stopped && victim.isUp() && cause(fault, victim)) {
      counts.merge(fault, 1, Integer::sum);
    }
  }

  void start() {
    stopped = false;
  }

  /** Ends every fault now. */
  void stop() {
    stopped = true;
    ambushes.clear();
    for (SimPeer peer : cluster.peers) {
      peer.disk.failSync(0);
      peer.skewMillis = 0;
      SimReplica.of(peer).failsNextApply = false;
    }
    while (!agenda.isEmpty()) {
      agenda.remove().action.run();
    }
  }

  /** Returns whether it could. */
  private boolean cause(Fault fault, SimPeer victim) {
    switch (fault) {
      case BAD_WEATHER -> spoilWeather();
      case PARTITION -> {
        List<SimPeer> side = cluster.peers.stream().filter(peer -> random.nextBoolean()).toList();
        cut(packet -> side.contains(packet.from) != side.contains(packet.to));
      }
      case ISOLATION -> cut(packet -> packet.from == victim || packet.to == victim);
      case ONE_WAY_CUTS -> cutOneWay();
      case LOST_KIND -> cut(oneOf(kinds));
      case SCARCE_KIND -> {
        Predicate<Packet> scarce = oneOf(kinds).and(packet -> random.nextInt(8) > 0);
        after(duration() + 3000, cluster.network.trap(scarce)::lift);
      }
      case LATE_KIND -> {
        Trap trap = cluster.network.trap(oneOf(kinds));
        long millis = duration();
        after(millis, trap::lift);
        after(millis + duration(), trap::release);
      }
      case KILL -> victim.kill();
      case POWER_LOSS -> victim.losePower(random::nextInt);
      case BLACKOUT -> cluster.peers.forEach(peer -> peer.losePower(random::nextInt));
      case QUICK_REBOOT -> {
        victim.losePower(random::nextInt);
        operator.start(victim);
      }
      case FAILED_SYNC -> victim.disk.failSync(1 + random.nextInt(1 << random.nextInt(6)));
      case FAILED_APPLY -> SimReplica.of(victim).failsNextApply = true;
      case PAUSE -> {
        victim.paused = true;
        after(duration(), () -> victim.paused = false);
      }
      case SLOW_THREADS -> {
        victim.sluggishness = oneOf(List.of(0.5, 0.9, 0.98));
        after(duration(), () -> victim.sluggishness = 0);
      }
      case CLOCK_JUMP -> {
        victim.skewMillis = random.nextLong(-5000, 5000);
        victim.leapMillis += random.nextLong(5000);
      }
      case DAMAGED_FILE -> {
        return operator.damageFile(victim);
      }
      case ROTTEN_CHECKPOINT -> {
        return operator.rotCheckpoint(victim);
      }
      case WIPE -> {
        return operator.wipe(victim);
      }
      case SECESSION -> {
        boolean seceded = operator.secede(victim);
        after(duration(), () -> operator.endSecession(victim));
        return seceded;
      }
      case ADD_MEMBER -> {
        return operator.addMember(oneOf(cluster.peers));
      }
      case REMOVE_MEMBER -> {
        return operator.removeMember(victim);
      }
      case HAND_OVER -> {
        return operator.handOver(random.nextBoolean() ? null : oneOf(cluster.peers).id);
      }
    }
    return true;
  }

  private void spoilWeather() {
    List<Double> chances = List.of(0.0, 0.02, 0.1, 0.4);
    cluster.network.setWeather(
        new SimNetwork.Weather(oneOf(chances), oneOf(chances), oneOf(chances), (int) duration()));
    after(2 * duration(), () -> cluster.network.setWeather(SimNetwork.Weather.CALM));
  }

  private void cutOneWay() {
    Set<List<SimPeer>> links = new HashSet<>();
    for (SimPeer from : cluster.peers) {
      for (SimPeer to : cluster.peers) {
        if (random.nextInt(4) == 0) {
          links.add(List.of(from, to));
        }
      }
    }
    cut(packet -> links.contains(List.of(packet.from, packet.to)));
  }

  private void cut(Predicate<Packet> lost) {
    after(duration(), cluster.network.trap(lost)::lift);
  }

  /** The network fails before the packet leaves; all else waits until its sender's turn is over. */
  private void sent(Packet packet) {
    for (Predicate<Packet> kind : List.copyOf(ambushes.keySet())) {
      if (kind.test(packet)) {
        Fault fault = ambushes.remove(kind);
        if (fault.isOfTheNetwork()) {
          strike(fault, packet.from);
        } else {
          after(0, () -> strike(fault, packet.from));
        }
      }
    }
  }

  private void restart(SimPeer peer) {
    restarting.remove(peer);
    operator.start(peer);
  }

  private SimPeer victim() {
    List<SimPeer> leaders = cluster.peers.stream().filter(SimPeer::leads).toList();
    return oneOf(leaders.isEmpty() || random.nextInt(3) > 0 ? cluster.peers : leaders);
  }

  /** From a few steps up to well past every time limit of an election. */
  private long duration() {
    return 10L + random.nextInt(oneOf(List.of(100, 1000, 2500, 5000)));
  }

  private void after(long millis, Runnable action) {
    agenda.add(new Later(cluster.nowMillis() + millis, scheduled++, action));
  }

  private <T> T oneOf(List<T> choices) {
    return choices.get(random.nextInt(choices.size()));
  }
}
