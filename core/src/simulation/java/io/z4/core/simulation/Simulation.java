package io.z4.core.simulation;

import io.z4.core.history.Checker;
import io.z4.core.history.Event;
import io.z4.core.queue.MemoryTables;
import io.z4.core.queue.RandomBatches;
import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.raft.Guard;
import io.z4.core.raft.cluster.Program;
import io.z4.core.raft.node.RaftPeer;
import io.z4.core.raft.transport.PeerMessage;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.random.RandomGenerator;

/**
 * One seeded run: a cluster is formed, and must recover from each of a few episodes of faults. Then
 * it must outlive a leader that goes deaf, give up all its tasks, and come to rest. Some seeds
 * found the cluster on release 1, and upgrade it amid the faults or else after them.
 */
public final class Simulation {
  private static final int EPISODES = 3;
  private static final long SERVICE_BOUND_MILLIS = 10_000;
  private static final long RECOVERY_BOUND_MILLIS = 40_000;
  private static final long REST_MILLIS = 1000;
  private static final int SEEDS_PER_UPGRADE = 4;

  public final List<Event> history = new ArrayList<>();
  private final List<String> violations = new ArrayList<>();
  private final SimCluster cluster;
  private final Workload workload;
  private final RaftAudit audit;
  private final VersionAudit versions = new VersionAudit(this::violate);
  private final Operator operator;
  private final Rollout rollout;
  private final Nemesis nemesis;
  private final int founders;
  private final int entriesPerFlush;
  private final Map<Long, List<Result>> referenceResults = new HashMap<>();

  /** If set, a machine that never fails, and applies each entry when the first peer does. */
  private QueueMachine reference;

  /** Makes a run of {@link SimClients}. */
  Simulation(long seed, Set<Guard> disabled) {
    this(seed, disabled, 32, SimClients::new);
  }

  /**
   * Makes a run with a larger state. Its Raft messages are larger: in the smallest, a snapshot
   * would arrive more slowly than the clients fill the log, and its receiver would never catch up.
   */
  public Simulation(long seed, Function<Workload.Stage, Workload> workloads) {
    this(seed, Set.of(), 128, workloads);
  }

  private Simulation(
      long seed,
      Set<Guard> disabled,
      int leastMessageBytes,
      Function<Workload.Stage, Workload> workloads) {
    RandomGenerator random = new SplittableRandom(seed);
    long checkpointBytes = 1024L << random.nextInt(5);
    int messageBytes = leastMessageBytes << (2 * random.nextInt(4));
    // A snapshot in tiny messages takes long, and the leader must keep the log that is written
    // meanwhile.
    var rules =
        new SimCluster.Rules(
            messageBytes < 128 ? Math.max(8192, checkpointBytes) : checkpointBytes,
            messageBytes,
            disabled);
    cluster = new SimCluster(random.nextLong(), rules, this::newReplica);
    founders = List.of(1, 2, 3, 3, 3, 3, 4, 5, 5).get(random.nextInt(9));
    for (int i = 0; i < founders + 1; i++) {
      cluster.addMachine(Character.toString('a' + i));
    }
    entriesPerFlush = 1 << (2 * random.nextInt(1, 5));
    audit = new RaftAudit(cluster.peers, history, this::violate);
    operator = new Operator(cluster, audit, this::violate);
    workload =
        workloads.apply(new Workload.Stage(cluster, history, this::violate, operator::hasSeceded));
    rollout = new Rollout(cluster.peers, operator, versions);
    List<Fault> extraFaults = new ArrayList<>(workload.extraFaults());
    if (seed % SEEDS_PER_UPGRADE == 0) {
      cluster.peers.forEach(peer -> peer.program = Program.RELEASE_1);
      extraFaults.addAll(Rollout.FAULTS);
    }
    nemesis = new Nemesis(cluster, operator, rollout, extraFaults);
    cluster.servers =
        peer -> operator.hasSeceded(peer) ? new NoServer(peer) : workload.startServer(peer);
    cluster.network.watch(this::sent);
    cluster.afterTurn =
        peer -> {
          versions.turned(peer);
          if (!operator.hasSeceded(peer) && !operator.hasGoneBack(peer)) {
            audit.turned(peer);
          }
        };
  }

  private SimReplica newReplica(SimPeer peer) {
    return new SimReplica(peer, workload.ruleLimits(), entriesPerFlush, this::applied);
  }

  /**
   * Adds every kind of command to a run of {@link SimClients}, and checks each entry's results
   * against a machine that suffers no faults.
   */
  Simulation withEveryRule() {
    reference = new QueueMachine(new MemoryTables(), workload.ruleLimits());
    ((SimClients) workload).extras =
        new RandomBatches(cluster.random, List.of("rules", "more rules"));
    return this;
  }

  /** Makes every fsync return without doing anything. */
  Simulation withoutSyncs() {
    cluster.peers.forEach(peer -> peer.disk.ignoreSyncs(path -> true));
    return this;
  }

  /** Null if it has none. */
  Repertoire.Theme theme() {
    return nemesis.repertoire.theme();
  }

  public Map<Fault, Integer> faults() {
    return nemesis.counts;
  }

  /** Returns the violations. The run ends early at one that is seen while it goes on. */
  public List<String> run() {
    form();
    for (int i = 0; i < EPISODES; i++) {
      suffer();
      recover();
      putCopyBack();
    }
    finishUpgrade();
    deafenLeader();
    drain();
    rest();
    if (violations.isEmpty()) {
      workload.finish();
      SimReplica.of(leader()).audit().forEach(this::violate);
    }
    return violations.isEmpty() ? Checker.violations(history) : violations;
  }

  private void form() {
    cluster.peers.forEach(operator::start);
    RaftPeer founder = cluster.peers.get(0).peer();
    var unused = founder.bootstrap();
    cluster.comesTrue(RECOVERY_BOUND_MILLIS, () -> founder.status().healthy());
    cluster.peers.subList(1, founders).forEach(operator::addMember);
    cluster.comesTrue(RECOVERY_BOUND_MILLIS, () -> founder.status().members().size() == founders);
    expect("the queues are set up", workload::isReady);
  }

  private void suffer() {
    nemesis.start();
    for (int spells = 1 + cluster.random.nextInt(5); spells > 0; spells--) {
      workload.setLoad(List.of(0.0, 0.05, 0.1, 0.2, 0.3).get(cluster.random.nextInt(5)));
      runUntil(2000, () -> false);
    }
    nemesis.stop();
    workload.setLoad(0.15);
  }

  private void recover() {
    expectService();
    long goal =
        cluster.peers.stream()
            .filter(SimPeer::isUp)
            .mapToLong(peer -> peer.log().commitIndex())
            .max()
            .orElse(0);
    expect("every change of members is answered", () -> !operator.isChangingMembers());
    expect(
        "every member votes and has caught up",
        () -> allMembers(peer -> peer.status().healthy() && peer.peer().appliedIndex() >= goal));
  }

  private void putCopyBack() {
    if (violations.isEmpty() && operator.putCopyBack()) {
      nemesis.counts.merge(Fault.OLDER_COPY, 1, Integer::sum);
      expect(
          "the older copy is set aside",
          () -> cluster.peers.stream().noneMatch(operator::hasGoneBack));
      recover();
    }
  }

  private void finishUpgrade() {
    BooleanSupplier isUpgraded =
        () -> allMembers(peer -> SimReplica.of(peer).version == Program.HIGHEST_VERSION);
    if (!violations.isEmpty() || isUpgraded.getAsBoolean()) {
      return;
    }
    cluster.peers.forEach(rollout::update);
    recover();
    expect(
        "the version is raised",
        () -> {
          if (!operator.isChangingMembers()) {
            rollout.raiseVersion();
          }
          return isUpgraded.getAsBoolean();
        });
    recover();
  }

  private void deafenLeader() {
    SimPeer leader = leader();
    if (leader != null
        && audit.possibleMemberships().stream().allMatch(m -> m.voters().size() > 2)) {
      SimNetwork.Trap deafness = cluster.network.trap(packet -> packet.to == leader);
      expectService();
      deafness.lift();
    }
  }

  private void drain() {
    workload.drain();
    // Batches that were held up may still push.
    runUntil(3000, () -> false);
    expect(
        "the queues are empty and the clients are done",
        () -> allMembers(peer -> workload.isDrained(SimReplica.of(peer).queues())));
    workload.setLoad(0);
  }

  private void rest() {
    expect("every member has applied the whole log", this::isAtRest);
    SimPeer leader = leader();
    long term = leader == null ? 0 : leader.term();
    runUntil(REST_MILLIS, () -> false);
    if (violations.isEmpty() && !(leader.leads() && leader.term() == term)) {
      violate("an election was held without a fault");
    }
  }

  private boolean isAtRest() {
    return allMembers(peer -> peer.peer().appliedIndex() == leader().log().lastAppended());
  }

  private void expectService() {
    long start = cluster.nowMillis();
    history.add(new Event.Calm(start, SERVICE_BOUND_MILLIS));
    runUntil(SERVICE_BOUND_MILLIS, () -> workload.wasServedSince(start));
  }

  private void expect(String what, BooleanSupplier condition) {
    if (!runUntil(RECOVERY_BOUND_MILLIS, condition)) {
      violate("without faults, it never came about that " + what);
    }
  }

  private boolean runUntil(long withinMillis, BooleanSupplier condition) {
    return cluster.comesTrue(
        withinMillis,
        () -> {
          if (!violations.isEmpty() || condition.getAsBoolean()) {
            return true;
          }
          act();
          return false;
        });
  }

  private void act() {
    nemesis.step();
    workload.step();
  }

  /** The leader of the latest term, or null. */
  private SimPeer leader() {
    return cluster.peers.stream()
        .filter(SimPeer::leads)
        .max(Comparator.comparingLong(SimPeer::term))
        .orElse(null);
  }

  private boolean allMembers(Predicate<SimPeer> condition) {
    SimPeer leader = leader();
    return leader != null
        && cluster.peers.stream()
            .filter(peer -> leader.log().membership().byId(peer.id) != null)
            .allMatch(peer -> peer.isUp() && condition.test(peer));
  }

  private void sent(Packet packet) {
    versions.sent(packet);
    if (!operator.hasSeceded(packet.from)) {
      audit.sent(packet);
    } else if (!packet.is(PeerMessage.WrongRecipient.class)) {
      violate(packet.from + " took part in another cluster");
    }
  }

  private void applied(SimReplica replica, long index, Batch batch, Outcome outcome) {
    if (!operator.hasSeceded(replica.peer)) {
      versions.applied(replica, index);
      history.add(new Event.State(index, replica.digest(index), replica.peer.id));
      if (workload instanceof SimClients) {
        audit.applied(index, SimClients.termOf(outcome));
      }
      workload.applied(replica, index, batch, outcome);
      if (reference != null
          && !referenceResults
              .computeIfAbsent(index, first -> resultsOfReference(replica.version, batch))
              .equals(outcome.results())) {
        violate(replica.peer + " has other results than the reference at entry " + index);
      }
    }
  }

  private List<Result> resultsOfReference(int version, Batch batch) {
    reference.useVersion(version);
    return reference.apply(batch).results();
  }

  private void violate(String what) {
    violations.add("at " + cluster.nowMillis() + " ms: " + what);
  }
}
