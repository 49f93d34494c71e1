package io.z4.server.bench;

import io.z4.server.testing.Authority;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/** How the cost of a task changes when something about the workload grows tenfold. */
final class Growth {
  private static final Duration WARM_UP = Duration.ofSeconds(20);
  private static final Duration RUN = Duration.ofSeconds(6);
  private static final int REPEATS = 3;

  private final Peers peers;

  Growth(Peers peers) {
    this.peers = peers;
  }

  void queues() throws Exception {
    TestPeer leader = peers.form(3).get(0);
    Run.of(GrpcJavaDriver.of(leader, 100, 100), Run.Plan.flatOut(WARM_UP));
    for (int consumers : List.of(100, 1000)) {
      print(
          consumers + " consumers", GrpcJavaDriver.of(leader, 1, consumers), Run.Plan.flatOut(RUN));
    }
    for (int queues : List.of(1000, 10_000)) {
      print(queues + " queues", GrpcJavaDriver.of(leader, queues, queues), Run.Plan.flatOut(RUN));
    }
  }

  void payloads() throws Exception {
    Driver.Factory z4 = GrpcJavaDriver.of(peers.form(3).get(0), 1, 1);
    Run.of(z4, new Run.Plan(100_000, 160, 0, WARM_UP));
    print("100 KB", z4, new Run.Plan(100_000, 160, 0, RUN));
    print("1 MB", z4, new Run.Plan(1_000_000, 16, 0, RUN));
  }

  void fsync() throws Exception {
    for (int millis : List.of(0, 1, 10)) {
      Driver.Factory z4 = JavaClientDriver.of(SlowDiskPeer.cluster(peers, millis));
      Run.of(z4, Run.Plan.flatOut(WARM_UP));
      print("fsync + " + millis + " ms", z4, Run.Plan.flatOut(RUN));

      peers.afterAll(null);
    }
  }

  void tls() throws Exception {
    List<String> secrets = List.of("Z4_AUTH_TOKEN", "full", "Z4_CLUSTER_SECRET", "shared");
    secured("open", List.of());
    secured("token and cluster secret", secrets);
    List<String> all = new ArrayList<>(secrets);
    all.addAll(List.of(new Authority(peers.folder(), "ca").issue("peer").variables()));
    secured("those and TLS", all);
  }

  private void secured(String name, List<String> variables) throws Exception {
    Driver.Factory z4 = JavaClientDriver.of(peers.form(3, variables.toArray(String[]::new)).get(0));
    Run.of(z4, Run.Plan.flatOut(WARM_UP.multipliedBy(2)));
    print(name, z4, Run.Plan.flatOut(RUN));
    peers.afterAll(null);
  }

  private static void print(String name, Driver.Factory system, Run.Plan plan) throws Exception {
    Samples rates = Samples.of(Run.repeated(system, plan, REPEATS), Run.Measure::tasksPerSecond);
    System.out.println(name + ": " + rates.format("%,.0f") + " tasks/s");
  }
}
