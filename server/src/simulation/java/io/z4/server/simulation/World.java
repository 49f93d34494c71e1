package io.z4.server.simulation;

import io.z4.core.history.Event;
import io.z4.core.simulation.SimCluster;
import io.z4.core.simulation.SimPeer;
import io.z4.core.simulation.Workload;
import io.z4.server.metrics.Meters;
import java.util.List;
import java.util.function.Consumer;
import java.util.random.RandomGenerator;

/** What the servers, the clients and the audits of one run share. */
final class World {
  final SimCluster cluster;
  final RandomGenerator random;
  final List<Event> history;
  final Tuning tuning;
  final Ledger ledger = new Ledger();
  final Meters meters = new Meters();

  /** The messages that are on a {@link Wire}. */
  final Agenda network;

  private final Consumer<String> violations;

  private final Sabotage sabotage;

  /** The latest time of day that any peer has shown. */
  long latestMicros;

  /** {@code sabotage} is null for none. */
  World(Workload.Stage stage, Tuning tuning, Sabotage sabotage) {
    this.tuning = tuning;

    this.sabotage = sabotage;
    cluster = stage.cluster();
    history = stage.history();
    violations = stage.violations();
    random = cluster.random;
    network = new Agenda(cluster::nowMillis);
  }

  /** Returns the servers that run now. */
  List<SimServer> servers() {
    return cluster.peers.stream()
        .map(SimPeer::server)
        .filter(SimServer.class::isInstance)
        .map(SimServer.class::cast)
        .toList();
  }

  long nowMillis() {
    return cluster.nowMillis();
  }

  void violate(String what) {
    violations.accept(what);
  }

  boolean is(Sabotage mistake) {
    return sabotage == mistake;
  }

  boolean oneIn(int times) {
    return random.nextInt(times) == 0;
  }

  <T> T oneOf(List<T> choices) {
    return choices.get(random.nextInt(choices.size()));
  }
}
