package io.z4.server.faults;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.protocol.Ack;
import io.z4.protocol.Task;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import io.z4.server.testing.Peers;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.SplittableRandom;
import java.util.function.ToDoubleFunction;

/**
 * Runs three peers for the given minutes with a task that is redelivered forever, a task that is
 * never consumed, and consumers that come and go. Fails unless what they use levels off.
 */
public final class Soak {
  private static final int SAMPLES = 30;
  private static final long ROUND_MILLIS = 500;
  private static final int TASKS_PER_ROUND = 200;

  /** A resource, and by how much its peak in the last third may pass that in the middle third. */
  private record Gauge(String name, double slack, ToDoubleFunction<TestPeer> read) {}

  private static final List<Gauge> GAUGES =
      List.of(
          new Gauge("heap MiB", 8, Soak::liveHeapMebibytes),
          new Gauge("disk MiB", 16, TestPeer::diskMebibytes),
          new Gauge("threads", 3, peer -> peer.metric("jvm_threads_live_threads")),
          new Gauge("files", 10, peer -> peer.metric("process_files_open_files")));

  private final SplittableRandom random = new SplittableRandom(1);
  private final List<TestPeer> all;
  private long handled;
  private int poisonAttempts;

  private Soak(List<TestPeer> all) {
    this.all = all;
  }

  public static void main(String[] arguments) throws Exception {
    Peers peers = Peers.processes();
    try {
      new Soak(peers.form(3, "Z4_SNAPSHOT_BYTES", "4MiB"))
          .run(Duration.ofMinutes(Long.parseLong(arguments[0])));
    } finally {
      peers.afterAll(null);
    }
  }

  private void run(Duration time) throws InterruptedException {
    Client client = all.get(0).client();
    Task old = client.push("forgotten", "never consumed");
    client.push("poison", "never acked");
    double[][] peaks = new double[3][GAUGES.size()];
    long start = System.nanoTime();
    for (int sample = 0; sample < SAMPLES; sample++) {
      while (System.nanoTime() - start < time.toNanos() / SAMPLES * (sample + 1)) {
        round();
        Thread.sleep(ROUND_MILLIS);
      }
      StringBuilder line =
          new StringBuilder(
              String.format(
                  Locale.ROOT,
                  "%5d s, %7d tasks",
                  (System.nanoTime() - start) / 1_000_000_000,
                  handled));
      for (int i = 0; i < GAUGES.size(); i++) {
        double most = all.stream().mapToDouble(GAUGES.get(i).read).max().orElseThrow();
        peaks[3 * sample / SAMPLES][i] = Math.max(peaks[3 * sample / SAMPLES][i], most);
        line.append(String.format(Locale.ROOT, ", %s %.0f", GAUGES.get(i).name, most));
      }
      System.out.println(line);
    }
    assertThat(client.get(old)).isEqualTo(old);
    for (int i = 0; i < GAUGES.size(); i++) {
      assertThat(peaks[2][i])
          .as(GAUGES.get(i).name)
          .isLessThanOrEqualTo(peaks[1][i] + GAUGES.get(i).slack);
    }
    System.out.println("All levels off. The poison task came " + poisonAttempts + " times.");
  }

  /** Each round has a new connection, to any peer, and drops it with a consumer still open. */
  private void round() {
    try (Client client = new Client(all.get(random.nextInt(all.size())).grpcPort)) {
      poisonAttempts = client.consume("poison").next().getAttempt();
      client.consume("nobody pushes to " + handled);
      client.pushAll(
          TASKS_PER_ROUND,
          i -> Client.task("work", "x".repeat(256)).setTtsSeconds(random.nextInt(-30, 30)));
      CallStream<Ack, Task> consumer = client.consume("work", 16);
      for (long ready = client.stats("work").getReady(); ready > 0; ready--, handled++) {
        consumer.send(Client.ack(consumer.next()));
      }
      assertThat(consumer.halfClose().isOk()).isTrue();
    }
  }

  private static double liveHeapMebibytes(TestPeer peer) {
    String jcmd = Path.of(System.getProperty("java.home"), "bin", "jcmd").toString();
    assertThat(Programs.run("", jcmd, Long.toString(peer.pid()), "GC.run").status()).isZero();
    return peer.metric("jvm_memory_used_bytes.*Tenured.*") / (1 << 20);
  }
}
