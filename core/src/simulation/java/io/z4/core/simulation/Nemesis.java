package io.z4.core.simulation;

import io.z4.core.simulation.SimNetwork.Trap;
import java.util.Comparator;
import java.util.EnumMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.PriorityQueue;
import java.util.Set;
import java.util.function.Predicate;
import java.util.random.RandomGenerator;

/**
 * Causes faults, and ends each after a while. Half of them lie in wait for one kind of packet and
 * strike its sender, as the delicate moments are too short to be hit by chance.
 */
final class Nemesis {
  private record Later(long millis, long number, Runnable action) {}

  final Repertoire repertoire;
  final Map<Fault, Integer> counts = new EnumMap<>(Fault.class);

  private final SimCluster cluster;
  private final RandomGenerator random;
  private final Operator operator;
  private final Rollout rollout;
  private final int meanGapMillis;

  /** The weather between spells of bad weather. */
  private final SimNetwork.Weather climate;

  private final PriorityQueue<Later> agenda =
      new PriorityQueue<>(Comparator.comparingLong(Later::millis).thenComparingLong(Later::number));
  private final Set<SimPeer> restarting = new HashSet<>();
  private final Map<Repertoire.Kind, Fault> ambushes = new EnumMap<>(Repertoire.Kind.class);
  private long scheduled;
  private boolean stopped = true;

  Nemesis(SimCluster cluster, Operator operator, Rollout rollout, List<Fault> extraFaults) {
    this.cluster = cluster;
    this.operator = operator;
    this.rollout = rollout;
    random = cluster.random;
    meanGapMillis = 100 << random.nextInt(4);
    repertoire = Repertoire.draw(random, extraFaults);
    climate = new SimNetwork.Weather(0, 0, oneOf(List.of(0.0, 0.3)), oneOf(List.of(15, 15, 600)));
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
    if (stopped) {
      rollout.updatePeersLeftBehind();
    } else if (random.nextInt(meanGapMillis) < SimCluster.STEP_MILLIS) {
      Fault fault = oneOf(repertoire.faults());
      if (random.nextBoolean()) {
        ambushes.put(oneOf(repertoire.kinds()), fault);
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
    cluster.network.setWeather(climate);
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
    cluster.network.heal();
  }

  /** Returns whether it could. */
  private boolean cause(Fault fault, SimPeer victim) {
    switch (fault) {
      case BAD_WEATHER -> spoilWeather();
      case PARTITION -> {
        List<SimPeer> side = somePeers();
        cut(packet -> side.contains(packet.from) != side.contains(packet.to));
      }
      case ISOLATION -> cut(packet -> packet.from == victim || packet.to == victim);
      case ONE_WAY_CUTS -> cutOneWay();
      case LOST_KIND -> cut(someKind());
      case SCARCE_KIND -> {
        Predicate<Packet> scarce = someKind().and(packet -> random.nextInt(8) > 0);
        after(duration() + 3000, cluster.network.trap(scarce)::lift);
      }
      case LATE_KIND -> {
        Trap trap = cluster.network.trap(someKind());
        long millis = duration();
        after(millis, trap::lift);
        after(millis + duration(), trap::release);
      }
      case FADING -> {
        List<SimPeer> unreached = somePeers();
        Trap trap =
            cluster.network.trap(packet -> packet.from == victim && unreached.contains(packet.to));
        long millis = random.nextLong(150);
        after(millis, victim::kill);
        after(millis, trap::lift);
      }
      case STOP -> victim.server().stop();
      case KILL -> victim.kill();
      case POWER_LOSS -> victim.losePower(random::nextInt);
      case BLACKOUT -> cluster.peers.forEach(peer -> peer.losePower(random::nextInt));
      case QUICK_REBOOT -> {
        victim.losePower(random::nextInt);
        operator.start(victim);
      }
      case FAILED_SYNC -> victim.disk.failSync(1 + random.nextInt(1 << random.nextInt(6)));
      case FAILED_APPLY -> SimReplica.of(victim).failsNextApply = true;
      case LOW_DISK -> {
        victim.diskIsLow = true;
        after(duration(), () -> victim.diskIsLow = false);
      }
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
      case OLDER_COPY -> {
        operator.copyFolder(victim);
        // It counts once it is put back.
        return false;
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
      case ROLL_OUT -> rollOut();
      case GO_BACK -> rollout.goBack(victim);
      case RAISE_VERSION -> {
        disturbRaise();
        return rollout.raiseVersion();
      }
    }
    return true;
  }

  /** Afterwards a raise lies in wait for a snapshot, an election or a change of members. */
  private void rollOut() {
    cluster.peers.forEach(peer -> after(random.nextLong(300), () -> rollout.update(peer)));
    Fault provocation = oneOf(List.of(Fault.WIPE, Fault.ADD_MEMBER, Fault.HAND_OVER));
    Repertoire.Kind moment =
        provocation == Fault.HAND_OVER ? Repertoire.Kind.VOTES : Repertoire.Kind.SNAPSHOTS;
    after(
        300 + duration(),
        () -> {
          if (!stopped) {
            ambushes.put(moment, Fault.RAISE_VERSION);
            strike(provocation, oneOf(cluster.peers));
          }
        });
  }

  /** Strikes the leader as it sends the raise, or lets a peer go back after it has answered. */
  private void disturbRaise() {
    if (random.nextBoolean()) {
      Fault fault = oneOf(List.of(Fault.ISOLATION, Fault.FADING, oneOf(repertoire.faults())));
      ambushes.put(Repertoire.Kind.INTERNAL_ENTRIES, fault);
    } else {
      after(random.nextLong(5, 40), () -> strike(Fault.GO_BACK, oneOf(cluster.peers)));
    }
  }

  private void spoilWeather() {
    List<Double> chances = List.of(0.0, 0.02, 0.1, 0.4);
    cluster.network.setWeather(
        new SimNetwork.Weather(oneOf(chances), oneOf(chances), oneOf(chances), (int) duration()));
    after(2 * duration(), () -> cluster.network.setWeather(climate));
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
    for (Repertoire.Kind kind : List.copyOf(ambushes.keySet())) {
      if (kind.includes(packet)) {
        Fault fault = ambushes.remove(kind);
        if (fault.isOfTheNetwork()) {
          strike(fault, packet.from);
        } else {
          after(0, () -> strike(fault, packet.from));
        }
      }
    }
  }

  private List<SimPeer> somePeers() {
    return cluster.peers.stream().filter(peer -> random.nextInt(5) < 3).toList();
  }

  /** A kind of packet on its way to anybody, or to some peers only. */
  private Predicate<Packet> someKind() {
    Repertoire.Kind kind = oneOf(repertoire.kinds());
    List<SimPeer> recipients = random.nextBoolean() ? cluster.peers : somePeers();
    return packet -> recipients.contains(packet.to) && kind.includes(packet);
  }

  private void restart(SimPeer peer) {
    restarting.remove(peer);
    operator.start(peer);
  }

  private SimPeer victim() {
    List<SimPeer> leaders = cluster.peers.stream().filter(SimPeer::leads).toList();
    return oneOf(leaders.isEmpty() || random.nextBoolean() ? cluster.peers : leaders);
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
