package io.z4.server.bench;

import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Load;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;

/** The time from the loss of the leader to the next confirmed push through a follower. */
final class Failover {
  private static final int REPEATS = 7;

  private final Peers peers;
  private final List<TestPeer> all;

  Failover(Peers peers) {
    this.peers = peers;
    all = peers.form(3);
  }

  void measure() throws IOException, InterruptedException {
    for (String signal : List.of("KILL", "STOP", "TERM")) {
      List<Long> millis = new ArrayList<>();
      int unknown = 0;
      for (int i = 0; i < REPEATS; i++) {
        TestPeer leader = peers.awaitLeader();
        List<TestPeer> followers = all.stream().filter(peer -> !peer.equals(leader)).toList();
        try (Load load = new Load(followers, 1)) {
          load.awaitMore(1000);
          millis.add(timeUntilAnotherLeaderConfirms(leader, signal, followers.get(0).client()));
          load.awaitMore(100);
          unknown += load.unknown.size();
        }
        leader.kill();
        leader.start().awaitHealthy();
      }
      Collections.sort(millis);
      System.out.printf(
          "SIG%s: median %d ms, of %s; %d pushes ended as unknown%n",
          signal, millis.get(REPEATS / 2), millis, unknown);
    }
  }

  private static long timeUntilAnotherLeaderConfirms(TestPeer leader, String signal, Client client)
      throws IOException, InterruptedException {
    long start = System.nanoTime();
    leader.signal(signal);
    Eventually.holds(
        () -> !client.push(Client.task("probe", "")).getForwardedTo().equals(leader.address()));
    return (System.nanoTime() - start) / 1_000_000;
  }
}
