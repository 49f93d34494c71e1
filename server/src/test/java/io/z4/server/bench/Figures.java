package io.z4.server.bench;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.server.testing.Peers;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Map;
import java.util.concurrent.CompletableFuture;

/** Measures the figures of docs/performance.md on the built distribution. Arguments name them. */
public final class Figures {
  private static final int REPEATS = 3;

  private final Peers peers = Peers.processes();

  private Figures() {}

  public static void main(String[] names) throws Exception {
    for (String name : names) {
      Figures figures = new Figures();
      System.out.println("== " + name);
      try {
        figures.measure(name);
      } finally {
        figures.peers.afterAll(null);
      }
    }
  }

  private void measure(String name) throws Exception {
    switch (name) {
      case "one" -> throughput(peers.one());
      case "three" -> throughput(peers.form(3).get(0));
      case "lateness" -> lateness(peers.one());
      case "backlog" -> backlog(peers.one("JAVA_OPTS", "-Xmx256m"));
      case "churn" -> churn(peers.one(), peers.one());
      case "idle" -> idle(peers.one());
      case "policies" -> policies(peers.one());
      case "sweeps" -> new BulkWork(peers.one()).sweeps();
      case "schedules" -> new BulkWork(peers.one()).schedules();
      case "failover" -> new Failover(peers).measure();
      case "steady" -> steady(peers.form(3).get(0));
      default -> throw new IllegalArgumentException("there is no figure called " + name);
    }
  }

  private static String bench(TestPeer peer, String flags) {
    List<String> command =
        new ArrayList<>(
            List.of(TestPeer.DIST.resolve("bin/z4t").toString(), "-t", peer.address(), "bench"));
    command.addAll(List.of(flags.split(" ", -1)));
    Programs.Output output = Programs.run("", new ProcessBuilder(command), Duration.ofHours(1));
    assertThat(output.status()).as(output.err()).isZero();
    return flags + ": " + output.out().strip().replaceAll("\\s*\n", "; ");
  }

  private static void throughput(TestPeer leader) {
    bench(leader, "--for 15s");
    for (int i = 0; i < REPEATS; i++) {
      System.out.println(bench(leader, "--for 15s"));
    }
  }

  private static void policies(TestPeer peer) {
    bench(peer, "--for 10s --priorities 100 --groups 10000");
    for (String flags : List.of("", " --priorities 100", " --groups 10000")) {
      System.out.println(bench(peer, "--for 10s" + flags));
    }
  }

  private static void lateness(TestPeer peer) {
    bench(peer, "--for 5s --rate 2000 --within 1s");
    System.out.println(bench(peer, "--for 30s --rate 50 --within 1s"));
  }

  private static void backlog(TestPeer peer) {
    System.out.println(bench(peer, "--only push -n 2500000 --within 365d"));
    System.out.println(bench(peer, "--only push -n 2500000"));
    System.out.println("disk: " + peer.diskMebibytes() + " MiB");
    peer.kill();
    long start = System.nanoTime();
    peer.start().awaitHealthy().client().push("probe", "");
    System.out.printf(
        "from the start after kill -9 to a confirmed push: %.1f s%n",
        (System.nanoTime() - start) / 1e9);
    System.out.println(bench(peer, "--only pull -n 2500000"));
  }

  private static void churn(TestPeer plain, TestPeer scheduled) throws InterruptedException {
    var runs =
        Map.of(plain, "--for 10m --rate 5000", scheduled, "--for 10m --rate 5000 --within 30s")
            .entrySet()
            .stream()
            .map(
                run ->
                    CompletableFuture.supplyAsync(
                        () -> bench(run.getKey(), run.getValue()),
                        work -> new Thread(work).start()))
            .toList();
    for (int minute = 1; minute <= 10; minute++) {
      LongSummaryStatistics plainSizes = new LongSummaryStatistics();
      LongSummaryStatistics scheduledSizes = new LongSummaryStatistics();
      for (int i = 0; i < 30; i++) {
        Thread.sleep(2000);
        plainSizes.accept(plain.diskMebibytes());
        scheduledSizes.accept(scheduled.diskMebibytes());
      }
      System.out.printf(
          "minute %d: at most %d MiB plain, %d MiB scheduled%n",
          minute, plainSizes.getMax(), scheduledSizes.getMax());
    }
    runs.forEach(run -> System.out.println(run.join()));
  }

  private static void idle(TestPeer peer) throws InterruptedException {
    bench(peer, "--only push -n 10000 --queues 10000 --within 3650d");
    Thread.sleep(20_000);
    long index = peer.client().info().getAppliedIndex();
    Duration cpu = peer.cpuTime();
    Thread.sleep(60_000);
    System.out.printf(
        "in 60 s: %.2f %% of a core, %d log entries%n",
        peer.cpuTime().minus(cpu).toMillis() / 600.0,
        peer.client().info().getAppliedIndex() - index);
  }

  private static void steady(TestPeer leader) {
    long term = leader.client().info().getTerm();
    System.out.println(bench(leader, "--for 10m"));
    System.out.println("elections: " + (leader.client().info().getTerm() - term));
  }
}
