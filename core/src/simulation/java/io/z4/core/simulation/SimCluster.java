package io.z4.core.simulation;

import io.z4.core.raft.Guard;
import io.z4.core.raft.StateMachine;
import io.z4.core.raft.cluster.Endpoint;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.random.RandomGenerator;

/** Peers, a network and a clock on the calling thread. One seed always gives the same run. */
public final class SimCluster {
  static final long STEP_MILLIS = 5;

  /** What all peers are set up with. */
  public record Rules(long checkpointBytes, int messageBytes, Set<Guard> disabled) {}

  public final RandomGenerator random;
  final Rules rules;
  final Function<SimPeer, StateMachine> machines;
  public final SimNetwork network;
  public final List<SimPeer> peers = new ArrayList<>();

  /** Is shown each peer that has just finished a turn. */
  Consumer<SimPeer> afterTurn = peer -> {};

  /** Makes what runs beside Raft in a process that has just started. */
  public Function<SimPeer, SimPeer.Server> servers = NoServer::new;

  private long nowMillis;

  public SimCluster(long seed, Rules rules, Function<SimPeer, StateMachine> machines) {
    random = new SplittableRandom(seed);
    this.rules = rules;
    this.machines = machines;
    network = new SimNetwork(random);
  }

  /** Adds a machine, which is down and in no cluster. */
  public SimPeer addMachine(String id) {
    return addMachine(id, SimDisk.inMemory());
  }

  public SimPeer addMachine(String id, SimDisk disk) {
    SimPeer peer = new SimPeer(this, id, disk);
    peers.add(peer);
    return peer;
  }

  public long nowMillis() {
    return nowMillis;
  }

  /** Time passes, and nothing happens. */
  public void skip(long millis) {
    nowMillis += millis;
  }

  public void step() {
    nowMillis += STEP_MILLIS;
    network.advanceTo(nowMillis);
    for (SimPeer peer : peers) {
      peer.step();
    }
  }

  /** Steps until the condition holds or the time is up, and says whether it holds. */
  public boolean comesTrue(long withinMillis, BooleanSupplier condition) {
    long deadline = nowMillis + withinMillis;
    while (!condition.getAsBoolean()) {
      if (nowMillis >= deadline) {
        return false;
      }
      step();
    }
    return true;
  }

  void send(SimPeer from, Endpoint to, byte[] frame) {
    for (SimPeer peer : peers) {
      if (peer.address.equals(to)) {
        network.send(new Packet(from, peer, frame));
      }
    }
  }
}
