package io.z4.server.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.google.protobuf.Empty;
import io.grpc.StatusRuntimeException;
import io.z4.core.disk.Disk;
import io.z4.core.history.Checker;
import io.z4.core.history.Event;
import io.z4.protocol.Comparison;
import io.z4.protocol.ListQueuesRequest;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.ReplicaDigest;
import io.z4.server.testing.Client;
import io.z4.server.testing.Distribution;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Programs;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/**
 * Runs real peers under load and faults, and checks the history. The cluster starts on release 1,
 * and is upgraded halfway. The arguments are the number of peers, the minutes, and a seed for the
 * choice of faults. It must run in new user, network and mount namespaces, which {@code make
 * faults} gives it.
 */
public final class Faults {
  private static final long SERVICE_BOUND_MILLIS = 10_000;

  private final SplittableRandom random;
  private final List<Machine> machines = new ArrayList<>();
  private final Workload workload = new Workload(machines);
  private final Map<Nemesis.Fault, Integer> inflicted = new EnumMap<>(Nemesis.Fault.class);
  private final List<String> violations = new ArrayList<>();
  private final List<Nemesis.Fault> deck = new ArrayList<>();
  private long startMillis;

  private Faults(long seed) {
    random = new SplittableRandom(seed);
  }

  public static void main(String[] arguments) throws IOException {
    if (!Programs.run("", "ip", "-o", "link", "show", "up").out().isBlank()) {
      throw new IllegalStateException(
          "this is not a network namespace of its own; use make faults");
    }
    long seed = arguments.length > 2 ? Long.parseLong(arguments[2]) : System.currentTimeMillis();
    Path root = Path.of("target", "faults-" + seed).toAbsolutePath();
    Disk.delete(root);
    Files.createDirectories(root);
    System.out.println("Seed " + seed + "; the peers' logs are in " + root);
    Faults faults = new Faults(seed);
    try {
      faults.run(
          root, Integer.parseInt(arguments[0]), Duration.ofMinutes(Long.parseLong(arguments[1])));
    } catch (IOException | InterruptedException | RuntimeException | AssertionError e) {
      e.printStackTrace();
      faults.violations.add("the run did not finish: " + e);
    } finally {
      faults.machines.forEach(machine -> machine.end("KILL"));
    }
    faults.report();
    System.exit(faults.violations.isEmpty() ? 0 : 1);
  }

  private void run(Path root, int size, Duration time) throws IOException, InterruptedException {
    assertThat(size).as("the number of peers").isBetween(3, 7);
    Machine.createHub();
    Distribution release1 = Distribution.release1();
    IntStream.rangeClosed(1, size + 1)
        .forEach(number -> machines.add(new Machine(number, root, release1)));
    Rollout rollout = new Rollout(random, release1);
    Nemesis nemesis = new Nemesis(random, machines.subList(0, size), machines.get(size), rollout);
    form(nemesis.members());
    workload.start();
    startMillis = Workload.nowMillis();
    suffer(nemesis, Nemesis.Fault.SWAP_PROGRAM);
    sufferUntil(nemesis, time.dividedBy(2));
    suffer(nemesis, Nemesis.Fault.UPGRADE);
    sufferUntil(nemesis, time);
    drain(nemesis.members());
    violations.addAll(Checker.violations(List.copyOf(workload.history)));
  }

  private void sufferUntil(Nemesis nemesis, Duration time)
      throws IOException, InterruptedException {
    while (Workload.nowMillis() - startMillis < time.toMillis()) {
      if (deck.isEmpty()) {
        deck.addAll(EnumSet.complementOf(EnumSet.of(Nemesis.Fault.UPGRADE)));
      }
      suffer(nemesis, deck.remove(random.nextInt(deck.size())));
    }
  }

  private void suffer(Nemesis nemesis, Nemesis.Fault fault)
      throws IOException, InterruptedException {
    System.out.printf("%5d s  %s ", (Workload.nowMillis() - startMillis) / 1000, fault);
    System.out.println(nemesis.inflict(fault));
    inflicted.merge(fault, 1, Integer::sum);
    nemesis.heal();
    awaitServiceAndCompare(nemesis.members().get(0).client);
  }

  private void form(List<Machine> members) {
    members.forEach(member -> member.start(member.equals(members.get(0))));
    Client founder = members.get(0).client;
    members.forEach(
        member -> Eventually.passes(() -> founder.add(member.id, member.raftAddress())));
    for (String queue : List.of(Workload.ORDERED, Workload.SHARED, workload.halfClosed.current())) {
      founder.configure(
          QueueConfig.newBuilder().setId(queue).setAckDeadlineSeconds(Workload.LEASE_SECONDS));
    }
  }

  private void awaitServiceAndCompare(Client client) {
    long calm = Workload.nowMillis();
    workload.history.add(new Event.Calm(calm, SERVICE_BOUND_MILLIS));
    Eventually.holds(() -> workload.wasServedSince(calm));
    Comparison comparison =
        Eventually.answer(
            () ->
                client.call(
                    "z4.Admin/CompareReplicas",
                    Empty.newBuilder(),
                    Comparison.getDefaultInstance()));
    for (ReplicaDigest replica : comparison.getReplicasList()) {
      if (replica.getError().isEmpty()) {
        workload.history.add(
            new Event.State(
                comparison.getIndex(),
                HexFormat.fromHexDigitsToLong(replica.getDigest(), 0, 16),
                replica.getMemberId()));
      }
    }
  }

  private void drain(List<Machine> members) {
    workload.stopProducing();
    Client client = members.get(0).client;
    await()
        .atMost(Duration.ofMinutes(3))
        .pollInterval(Duration.ofSeconds(1))
        .ignoreException(StatusRuntimeException.class)
        .alias("the queues are empty")
        .until(
            () ->
                client.queues(ListQueuesRequest.newBuilder()).getQueuesList().stream()
                    .allMatch(
                        queue -> queue.getReady() + queue.getScheduled() + queue.getLeased() == 0));
    workload.stopConsuming();
    for (Machine member : members) {
      member.end("TERM");
      Programs.Output verdict = member.verify();
      if (verdict.status() != 0) {
        violations.add("z4 verify on " + member.id + ": " + verdict.out() + verdict.err());
      }
    }
  }

  private void report() {
    System.out.println("Faults: " + inflicted);
    System.out.println(
        "History: "
            + workload.history.stream()
                .collect(Collectors.groupingBy(Faults::kind, TreeMap::new, Collectors.counting())));
    violations.stream()
        .limit(50)
        .forEach(
            violation -> System.out.println("VIOLATION: " + violation.replaceAll("\\.{10,}", "")));
    System.out.println(violations.size() + " violations");
  }

  private static String kind(Event event) {
    String name = event.getClass().getSimpleName();
    return event instanceof Event.Push push ? name + " " + push.call().fate() : name;
  }
}
