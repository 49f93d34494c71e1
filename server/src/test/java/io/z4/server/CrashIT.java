package io.z4.server;

import static org.assertj.core.api.Assertions.assertThat;

import io.grpc.Status;
import io.z4.protocol.PushStreamResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import io.z4.server.testing.Load;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class CrashIT {
  @RegisterExtension final Peers peers = Peers.processes();

  @Test
  void aPeerKilledUnderLoadAgainAndAgainLosesNothing() {
    TestPeer peer = peers.one("Z4_SNAPSHOT_BYTES", "32KiB");
    Random random = new Random(1);
    try (Load load = new Load(List.of(peer), 4)) {
      for (int round = 0; round < 6; round++) {
        load.awaitMore(1 + random.nextInt(500));
        peer.kill();
        peer.start();
      }
      load.verify(peer.awaitHealthy().client());
    }
  }

  @Test
  void aClusterLosesNothingWhenItsLeaderIsKilledOrFrozenOrAllAreKilled() throws Exception {
    List<TestPeer> all = peers.form(3, "Z4_SNAPSHOT_BYTES", "64KiB");
    try (Load load = new Load(all, 2)) {
      load.awaitMore(200);
      all.get(0).kill();
      load.awaitMore(1000);
      TestPeer leader = peers.awaitLeader();
      all.get(0).start().awaitHealthy();

      leader.signal("STOP");
      load.awaitMore(200);
      leader.signal("CONT");
      load.awaitMore(200);

      all.forEach(TestPeer::kill);
      all.forEach(TestPeer::launch);
      load.awaitMore(200);
      load.verify(all.get(0).awaitHealthy().client());
    }
  }

  @Test
  void aRollingRestartLeavesNoOutcomeUnknown() {
    List<TestPeer> all = peers.form(3);
    try (Load load = new Load(all, 2)) {
      for (int round = 0; round < 3; round++) {
        load.awaitMore(300);
        TestPeer leader = peers.awaitLeader();
        assertThat(leader.stop()).isZero();
        leader.start().awaitHealthy();
      }
      load.verify(all.get(0).client());
      assertThat(load.unknown).isEmpty();
    }
  }

  @Test
  void sigtermAnswersEveryPushThatItStores() {
    TestPeer peer = peers.one();
    CallStream<PushTaskRequest, PushStreamResponse> stream = peer.client().pushStream();
    for (int i = 0; i < 50_000; i++) {
      stream.send(Client.task("q", "").build());
    }
    stream.next();
    CompletableFuture<Integer> status = CompletableFuture.supplyAsync(peer::stop);
    int answered = 1;
    while (stream.nextOrEnd().isPresent()) {
      answered++;
    }

    assertThat(status.join()).isZero();
    assertThat(stream.end().getStatus().getCode()).isEqualTo(Status.Code.UNAVAILABLE);
    assertThat(stream.end().getTrailers().get(Client.OUTCOME)).isEqualTo("rejected");
    assertThat(peer.start().awaitHealthy().client().stats("q").getReady()).isEqualTo(answered);
  }
}
