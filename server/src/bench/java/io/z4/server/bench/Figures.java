package io.z4.server.bench;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.z4.server.testing.Peers;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.awaitility.Awaitility;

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
      case "start" -> start();
      case "backlog" -> backlog(1_000_000);
      case "backlog10" -> backlog(10_000_000);
      case "due" -> new BulkWork(peers.one()).dueAtOnce();
      case "queues" -> new Growth(peers).queues();
      case "payloads" -> new Growth(peers).payloads();
      case "fsync" -> new Growth(peers).fsync();
      case "tls" -> new Growth(peers).tls();
      case "churn" -> churn(peers.one(), peers.one());
      case "idle" -> idle(peers.one());
      case "policies" -> policies(peers.one());
      case "sweeps" -> new BulkWork(peers.one()).sweeps();
      case "overload" -> new BulkWork(peers.one()).overload();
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

  private void start() {
    List<Double> seconds = new ArrayList<>();
    for (int i = 0; i < 7; i++) {
      TestPeer peer = peers.create("Z4_BOOTSTRAP_CLUSTER", "true");
      seconds.add(secondsToReady(peer));
      peer.kill();
    }
    System.out.println(
        Samples.of(seconds, each -> each).format("%.2f") + " s from the start to /readyz");
  }

  private static double secondsToReady(TestPeer peer) {
    long start = System.nanoTime();
    peer.launch();
    Awaitility.await()
        .atMost(Duration.ofMinutes(5))
        .pollInterval(Duration.ofMillis(20))
        .ignoreExceptions()
        .until(
            () -> {
              try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), peer.httpPort)) {
                socket.getOutputStream().write("GET /readyz HTTP/1.0\r\n\r\n".getBytes(UTF_8));
                return new String(socket.getInputStream().readNBytes(12), UTF_8).endsWith("200");
              }
            });
    return (System.nanoTime() - start) / 1e9;
  }

  /**
   * Of the scheduled tasks 2,000 fall due a second, from all over the store, and the first 100,000
   * are drained.
   */
  private void backlog(int tasks) throws IOException {
    for (String times : List.of("", " --within " + tasks / 2000 + "s")) {
      int drained = times.isEmpty() ? tasks : 100_000;
      TestPeer peer = peers.one("JAVA_OPTS", "-Xmx256m");
      System.out.println(bench(peer, "--only push -n " + tasks + times));
      System.out.println("disk: " + (peer.diskMebibytes() << 20) / tasks + " bytes a task");
      peer.kill();
      System.out.printf("ready %.1f s after kill -9%n", secondsToReady(peer));
      Awaitility.await()
          .atMost(Duration.ofHours(1))
          .ignoreExceptions()
          .until(() -> peer.client().stats("z4t-bench").getReady() >= drained);
      System.out.println(bench(peer, "--only pull -n " + drained));
      peers.afterAll(null);
    }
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
