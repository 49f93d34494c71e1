package io.z4.server.bench;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.server.testing.Peers;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntUnaryOperator;

/**
 * Measures the figures of docs/performance.md on the built distribution. Arguments name them, some
 * with a size, as in {@code backlog=1000000}.
 */
public final class Figures {
  private static final int REPEATS = 3;

  private final Peers peers = Peers.processes();

  private Figures() {}

  /** A figure that fails does not keep the others from running. */
  public static void main(String[] arguments) throws Exception {
    int status = 0;
    for (String argument : arguments) {
      Figures figures = new Figures();
      System.out.println("== " + argument);
      long start = System.nanoTime();
      try {
        String[] parts = argument.split("=", 2);
        figures.measure(parts[0], usual -> parts.length == 1 ? usual : Integer.parseInt(parts[1]));
      } catch (Exception | AssertionError e) {
        e.printStackTrace();
        status = 1;
      } finally {
        figures.peers.afterAll(null);
      }
      System.out.printf("(%.0f s)%n", (System.nanoTime() - start) / 1e9);
    }
    System.exit(status);
  }

  /** {@code size} turns a figure's usual size into the one to measure. */
  private void measure(String name, IntUnaryOperator size) throws Exception {
    switch (name) {
      case "one" -> throughput(peers.one());
      case "three" -> throughput(peers.form(3).get(0));
      case "lateness" -> lateness(peers.one());
      case "start" -> start();
      case "backlog" -> Backlogs.backlog(size.applyAsInt(10_000_000));
      case "memory" -> Backlogs.memory(size.applyAsInt(10_000_000));
      case "churn" -> Backlogs.churn(size.applyAsInt(500_000));
      case "upgrade" -> Backlogs.upgrade(size.applyAsInt(2_000_000));
      case "kept" -> Outcomes.kept(size.applyAsInt(10_000_000));
      case "waits" -> Outcomes.waits(size.applyAsInt(5000));
      case "tenants" -> TenantsAndStages.tenants(size.applyAsInt(1_000_000));
      case "stages" -> TenantsAndStages.stages(size.applyAsInt(1_000_000));
      case "due" -> BulkWork.dueAtOnce(size.applyAsInt(1_000_000));
      case "queues" -> new Growth(peers).queues();
      case "payloads" -> new Growth(peers).payloads();
      case "fsync" -> new Growth(peers).fsync();
      case "tls" -> new Growth(peers).tls();

      case "idle" -> idle(peers.one());
      case "policies" -> policies(peers.one());
      case "sweeps" -> BulkWork.sweeps(size.applyAsInt(2_000_000));
      case "overload" -> BulkWork.overload(peers.one());
      case "schedules" -> BulkWork.schedules();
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
      seconds.add(MeasuredPeer.secondsToReady(peer));
      peer.kill();
    }
    System.out.println(
        Samples.of(seconds, each -> each).format("%.2f") + " s from the start to /readyz");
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
