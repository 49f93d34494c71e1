package io.z4.core.raft;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.transport.PeerMessage;
import io.z4.core.simulation.Packet;
import io.z4.core.simulation.SimCluster;
import io.z4.core.simulation.SimNetwork.Trap;
import io.z4.core.simulation.SimPeer;
import java.util.EnumSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.BooleanSupplier;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;

/**
 * The stage and the words for tests that tell a story about the peers a to e. A step that does not
 * come about throws an {@link IllegalStateException}, so only a story's own assertions can fail.
 */
public abstract class Scenario {
  public static final long CHECKPOINT_BYTES = 8192;
  public static final int MESSAGE_BYTES = 256;

  private static final long PATIENCE_MILLIS = 40_000;

  public SimCluster cluster;
  public SimPeer a;
  public SimPeer b;
  public SimPeer c;
  public SimPeer d;
  public SimPeer e;
  private int fillers;

  public Scenario() {
    setStage(Set.of());
  }

  private void setStage(Set<Guard> disabled) {
    var rules = new SimCluster.Rules(CHECKPOINT_BYTES, MESSAGE_BYTES, disabled);
    cluster = new SimCluster(Long.getLong("z4.seed", 1), rules, peer -> new Ledger());
    a = cluster.addMachine("a");
    b = cluster.addMachine("b");
    c = cluster.addMachine("c");
    d = cluster.addMachine("d");
    e = cluster.addMachine("e");
  }

  /** Tells a story twice: it must end well with the guard, and fail an assertion without it. */
  public void needs(Guard guard, Runnable story) {
    story.run();
    noPeerHaltedByItself();
    // The check of histories would stop a peer before the story could show the harm.
    setStage(EnumSet.of(guard, Guard.CHECK_HISTORY));
    assertThatThrownBy(story::run, "the story ends well without " + guard)
        .isInstanceOf(AssertionError.class);
    setStage(Set.of());
  }

  /** A test that makes a peer halt starts it again before it ends. */
  @AfterEach
  void noPeerHaltedByItself() {
    for (SimPeer peer : cluster.peers) {
      if (peer.haltCause() != null) {
        throw new AssertionError(peer + " halted", peer.haltCause());
      }
    }
  }

  /** Makes the peers one cluster, led by the first. */
  public void form(SimPeer founder, SimPeer... others) {
    founder.start();
    finish(founder.peer().bootstrap());
    runUntil(() -> serves(founder));
    for (SimPeer peer : others) {
      admit(founder, peer);
    }
    run(500);
  }

  public void admit(SimPeer leader, SimPeer peer) {
    peer.start();
    finish(leader.peer().addMember(peer.id, peer.address));
  }

  public void run(long millis) {
    comesTrue(millis, () -> false);
  }

  public boolean comesTrue(long withinMillis, BooleanSupplier condition) {
    return cluster.comesTrue(withinMillis, condition);
  }

  public void runUntil(BooleanSupplier condition) {
    if (!comesTrue(PATIENCE_MILLIS, condition)) {
      Throwable halt =
          cluster.peers.stream()
              .map(SimPeer::haltCause)
              .filter(Objects::nonNull)
              .findAny()
              .orElse(null);
      throw new IllegalStateException("the story did not get further", halt);
    }
  }

  public void finish(CompletableFuture<?> request) {
    runUntil(request::isDone);
    request.join();
  }

  /** Runs until the request is answered, and returns why it failed, or null. */
  public Throwable failureOf(CompletableFuture<?> request) {
    runUntil(request::isDone);
    return request.handle((result, failure) -> failure).join();
  }

  public Trap trap(Predicate<Packet> matches) {
    return cluster.network.trap(matches);
  }

  /** Cuts a group of peers off from all others. */
  public Trap isolate(SimPeer... group) {
    List<SimPeer> inside = List.of(group);
    return trap(packet -> inside.contains(packet.from) != inside.contains(packet.to));
  }

  public void heal() {
    cluster.network.heal();
  }

  public Trap letOnlyCampaign(SimPeer candidate) {
    return trap(packet -> packet.from != candidate && packet.is(PeerMessage.PreVote.class));
  }

  /** Runs until the peer has won an election. It may not have committed anything yet. */
  public void elect(SimPeer candidate) {
    long before = candidate.term();
    Trap others = letOnlyCampaign(candidate);
    runUntil(() -> candidate.leads() && candidate.term() > before);
    others.lift();
  }

  public boolean serves(SimPeer peer) {
    return peer.leads() && machine(peer).ledTerm == peer.term();
  }

  /** Runs until one of the peers serves. */
  public SimPeer leaderAmong(SimPeer... peers) {
    runUntil(() -> Stream.of(peers).anyMatch(this::serves));
    return Stream.of(peers).filter(this::serves).findAny().orElseThrow();
  }

  /** Proposes an entry, and runs the step in which the leader sends it. */
  public void propose(SimPeer leader, String entry) {
    leader.peer().propose(leader.term(), entry.getBytes(UTF_8), () -> {});
    cluster.step();
  }

  /** Proposes an entry, and runs until the leader has applied it, which confirms it. */
  public void write(SimPeer leader, String entry) {
    propose(leader, entry);
    runUntil(() -> ledger(leader).contains(entry));
  }

  /** Writes an entry that no other one equals, and of which a message takes only one. */
  public void writeFiller(SimPeer leader) {
    write(leader, large("filler " + fillers++));
  }

  public static String large(String entry) {
    return entry + ".".repeat(MESSAGE_BYTES);
  }

  /** Writes until the leader has cut the entries that a peer which is away would need. */
  public void outrun(SimPeer leader) {
    long known = leader.log().lastAppended();
    while (leader.log().firstAppended() <= known) {
      writeFiller(leader);
    }
  }

  public Ledger machine(SimPeer peer) {
    return (Ledger) peer.machine();
  }

  public List<String> ledger(SimPeer peer) {
    return machine(peer).entries;
  }

  public static List<String> voters(SimPeer peer) {
    return peer.log().membership().voters().stream().map(Member::id).sorted().toList();
  }
}
