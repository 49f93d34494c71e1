package io.z4.server.bench;

import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/**
 * Runs one workload on z4, RabbitMQ and NATS in turn, and prints the table of docs/performance.md.
 */
public final class Comparison {
  private static final int REPEATS = 5;
  private static final Duration WARM_UP = Duration.ofSeconds(30);
  private static final Duration FLAT_OUT = Duration.ofSeconds(6);
  private static final Duration PACED = Duration.ofSeconds(5);
  private static final Duration ONE_AT_A_TIME = Duration.ofSeconds(3);
  private static final Duration SETTLE = Duration.ofSeconds(5);

  private final StringBuilder table =
      new StringBuilder(
          """
          | System | Tasks/s | One at a time: p50, ms | p99, ms | At half rate: p99, ms | MB idle | MB loaded |
          |---|---|---|---|---|---|---|
          """);
  private final Map<String, Double> rates = new LinkedHashMap<>();

  private Comparison() {}

  /** The arguments name the systems. */
  public static void main(String[] systems) throws Exception {
    // The NATS client leaves threads behind, which would keep the JVM alive.
    Thread.currentThread()
        .setUncaughtExceptionHandler(
            (main, failure) -> {
              failure.printStackTrace();
              System.exit(1);
            });
    Comparison comparison = new Comparison();
    for (String system : systems) {
      Peers peers = Peers.processes();
      try (Servers servers = new Servers()) {
        comparison.measure(system, peers, servers);
      } finally {
        peers.afterAll(null);
      }
    }
    System.out.print(comparison.table);
    Files.writeString(Path.of("target", "throughput.svg"), Chart.of(comparison.rates));
    System.exit(0);
  }

  private void measure(String system, Peers peers, Servers servers) throws Exception {
    switch (system) {
      case "grpc", "client" -> {
        List<TestPeer> all = peers.form(3);
        TestPeer leader = all.get(0);
        boolean grpc = system.equals("grpc");
        measure(
            grpc ? "z4, grpc-java, fsync" : "z4, Java client, fsync",
            grpc ? GrpcJavaDriver.of(leader, 1, 1) : JavaClientDriver.of(leader),
            all.stream().map(peer -> ProcessHandle.of(peer.pid()).orElseThrow()).toList());
      }
      case "rabbitmq" -> {
        Rabbit rabbit = new Rabbit(servers);
        measure("RabbitMQ " + rabbit.version + ", fsync", rabbit, servers.all());
      }
      case "nats" -> {
        JetStream nats = new JetStream(servers);
        measure("NATS " + nats.version + ", no fsync", nats, servers.all());
        nats.disconnect();
      }
      default -> throw new IllegalArgumentException("there is no system called " + system);
    }
  }

  private void measure(String name, Driver.Factory system, List<ProcessHandle> processes)
      throws Exception {
    System.err.println("Measuring " + name);
    Thread.sleep(SETTLE.toMillis());
    double idle = Servers.residentMegabytes(processes);
    Run.of(system, Run.Plan.flatOut(WARM_UP));
    List<Run.Measure> flatOut = new ArrayList<>();
    double loaded = 0;
    for (int i = 0; i < REPEATS; i++) {
      flatOut.add(Run.of(system, Run.Plan.flatOut(FLAT_OUT)));
      loaded = Math.max(loaded, Servers.residentMegabytes(processes));
    }
    Samples rate = Samples.of(flatOut, Run.Measure::tasksPerSecond);
    Run.of(system, Run.Plan.paced(rate.median() / 2, WARM_UP.dividedBy(2)));
    List<Run.Measure> paced =
        Run.repeated(system, Run.Plan.paced(rate.median() / 2, PACED), REPEATS);
    Run.of(system, Run.Plan.oneAtATime(WARM_UP.dividedBy(3)));
    List<Run.Measure> single = Run.repeated(system, Run.Plan.oneAtATime(ONE_AT_A_TIME), REPEATS);
    rates.put(name, rate.median());
    table.append(
        String.format(
            Locale.ROOT,
            "| %s | %s | %s | %s | %s | %.0f | %.0f |%n",
            name,
            rate.format("%,.0f"),
            Samples.of(single, Run.Measure::p50Millis).format("%.2f"),
            Samples.of(single, Run.Measure::p99Millis).format("%.1f"),
            Samples.of(paced, Run.Measure::p99Millis).format("%.0f"),
            idle,
            loaded));
  }
}
