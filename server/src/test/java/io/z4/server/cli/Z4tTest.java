package io.z4.server.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.json.JsonObject;
import io.z4.core.raft.cluster.Program;
import io.z4.protocol.Task;
import io.z4.server.cli.output.Terminal;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.Ports;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class Z4tTest {
  @RegisterExtension final Peers peers = Peers.inProcess();

  static Programs.Output z4t(String input, String... arguments) {
    return z4t(false, input, arguments);
  }

  static Programs.Output z4t(boolean interactive, String input, String... arguments) {
    var out = new ByteArrayOutputStream();
    var err = new ByteArrayOutputStream();
    Terminal terminal =
        new Terminal(
            new ByteArrayInputStream(input.getBytes(UTF_8)),
            new PrintStream(out, false, UTF_8),
            new PrintStream(err, true, UTF_8),
            interactive);
    return new Programs.Output(
        Z4t.run(terminal, arguments), out.toString(UTF_8), err.toString(UTF_8));
  }

  /** {@code line} is split at spaces. */
  static String succeeds(TestPeer peer, String line) {
    Programs.Output output = z4t("", ("-t " + peer.address() + " " + line).split(" ", -1));
    assertThat(output.status()).as(output.err()).isZero();
    return output.out();
  }

  @Test
  void pushTakesAnArgumentAFileOrStandardInput() throws IOException {
    TestPeer peer = peers.one();
    Path file = Files.writeString(peers.folder().resolve("payload"), "from a file\n");

    String id =
        succeeds(peer, "push @argument -q é -m a=b=c --at 2001-02-03T04:05:06.5+01:00").strip();
    succeeds(peer, "--q é push --payload-file " + file);
    z4t("from input", "push", "--queue=é", "--target", peer.address(), "--in", "10ms");

    JsonObject first = new JsonObject(succeeds(peer, "-q é consume --count 1"));
    assertThat(first.fieldNames())
        .containsExactly(
            "id",
            "queue",
            "metadata",
            "payload",
            "schedule_time",
            "created_at",
            "attempt",
            "lease",
            "state");
    assertThat(first.getString("id")).isEqualTo(id);
    assertThat(first.getString("payload")).isEqualTo("QGFyZ3VtZW50");
    assertThat(first.getJsonObject("metadata").encode()).isEqualTo("{\"a\":\"b=c\"}");
    assertThat(first.getJsonObject("schedule_time").encode())
        .isEqualTo("{\"seconds\":981169506,\"nanos\":500000000}");
    assertThat(succeeds(peer, "-q é consume -n 2 --payload-only"))
        .isEqualTo("from a file\n\nfrom input\n");
    assertThat(peer.client().drain("é")).isEmpty();
  }

  @Test
  void consumeGoesOnThroughARestart() {
    TestPeer peer = peers.one();
    peer.client().push("q", "before");
    var printed =
        CompletableFuture.supplyAsync(() -> succeeds(peer, "-q q consume -n 2 --payload-only"));
    Eventually.holds(
        () -> peer.client().stats("q").getReady() + peer.client().stats("q").getLeased() == 0);

    peer.stop();
    peer.start().awaitHealthy().client().push("q", "after");

    assertThat(printed.join()).isEqualTo("before\nafter\n");
  }

  @Test
  void theClusterIsFormedShownAndChanged() {
    TestPeer first = peers.create().start();
    TestPeer second = peers.create().start();

    assertThat(succeeds(first, "bootstrap")).isEqualTo("cluster bootstrapped\n");
    for (int twice = 0; twice < 2; twice++) {
      assertThat(succeeds(first, "-p " + second.raftAddress() + " -id peer2 add-peer"))
          .isEqualTo("peer added\n");
    }
    succeeds(first, "transfer-leader");
    JsonObject info =
        new JsonObject(
            z4t("", "info", "-t", "127.0.0.1:" + Ports.next() + "," + first.address()).out());

    assertThat(info.getString("leader_address")).isEqualTo(second.raftAddress());
    assertThat(info.getJsonArray("members").getJsonObject(0).getMap())
        .containsEntry("role", "follower")
        .containsEntry("reachable", true)
        .containsEntry("queue_port", first.grpcPort)
        .containsKey("lag");
    assertThat(succeeds(second, "remove-peer --id peer1")).isEqualTo("peer removed\n");
  }

  @Test
  void upgradeIsShownAsDueAndAsksBeforeItActs() {
    TestPeer peer = peers.createWithOldData().start().awaitHealthy();
    Programs.Output due = z4t("", "info", "-t", peer.address());
    JsonObject info = new JsonObject(due.out());
    assertThat(due.err()).contains("z4t upgrade is due");
    assertThat(info.getMap()).containsEntry("version", 1).containsEntry("upgrade_due", true);
    assertThat(info.getJsonArray("members").getJsonObject(0).getMap())
        .containsEntry("release", Program.THIS.release())
        .containsEntry("highest_version", 2);

    assertThat(z4t("y\n", "upgrade", "-t", peer.address()).err())
        .contains("cannot be undone", "--yes");
    assertThat(z4t(true, "n\n", "upgrade", "-t", peer.address()).err())
        .contains("nothing was changed");
    assertThat(peer.client().info().getVersion()).isEqualTo(1);
    assertThat(z4t(true, "y\n", "upgrade", "-t", peer.address()).out())
        .isEqualTo("the cluster has version 2\n");
    assertThat(succeeds(peer, "upgrade -y")).isEqualTo("the cluster has version 2 already\n");
    assertThat(z4t("", "info", "-t", peer.address()).err()).isEmpty();
  }

  @Test
  void benchLeavesNoTaskOfItsOwnAndTakesNoOther() {
    TestPeer peer = peers.one();
    assertThat(succeeds(peer, "bench -n 3000")).contains("3000 tasks", "tasks/s", "p50", "p99");
    assertThat(peer.client().drain("z4t-bench")).isEmpty();

    Task real = peer.client().push("q", "real work");
    assertThat(z4t("", "-t", peer.address(), "-q", "q", "bench", "-n", "10").status()).isEqualTo(1);
    assertThat(peer.client().get(real).getId()).isEqualTo(real.getId());
  }

  @ParameterizedTest
  @CsvSource({
    "'',2,subcommand",
    "shove,2,shove",
    "push x,2,-q",
    "-q q push x --in soon,2,soon",
    "-q q push x --in 1m --at 2030-01-01,2,exclusive",
    "-q q push --payload-file /no/such,1,/no/such",
    "info,1,cannot reach",
    "-q q consume,1,cannot reach"
  })
  void aFailureIsOneLineAndAStatus(String line, int status, String word) {
    Programs.Output output =
        z4t("", ("-t 127.0.0.1:" + Ports.next() + " " + line).strip().split(" ", -1));

    assertThat(output.err()).hasLineCount(1).contains(word);
    assertThat(output.status()).isEqualTo(status);
  }
}
