package io.z4.server.deploy;

import static io.z4.server.deploy.Commands.compose;
import static io.z4.server.deploy.Commands.docker;
import static io.z4.server.deploy.Container.PEER1;
import static io.z4.server.deploy.Container.PEER2;
import static io.z4.server.deploy.Container.PEER3;
import static io.z4.server.deploy.Container.PROJECT;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.json.JsonObject;
import io.z4.protocol.Server;
import io.z4.protocol.Task;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Load;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;

/**
 * {@code make compose_test}: faults on the Compose cluster that docker/test/run has just started,
 * and then a count of the tasks. It does not check Prometheus or Grafana.
 */
public final class ComposeScenario {
  private static final List<Container> ALL = List.of(Container.values());
  private static final String QUEUE = "steps";
  private static final String NETWORK = PROJECT + "_default";

  private final String clusterId = PEER1.ask(Client::info).getClusterId();
  private final StepLog log = new StepLog();

  /** The ids of the tasks that were pushed between faults, when no push may fail. */
  private final List<String> pushed = new ArrayList<>();

  private ComposeScenario() {}

  public static void main(String[] arguments) {
    new ComposeScenario().run();
  }

  private void run() {
    step("the image is not root, has z4t, and fits its heap to the limit", this::checkImage);
    step("peer1 leads, and z4t and mysql work through each peer", this::walkThrough);
    try (Load load = new Load(ALL.stream().mapToInt(peer -> peer.grpcPort).toArray(), 1)) {
      load.awaitMore(100);
      step("the leader stops under load, and returns as a follower", () -> restartLeader(load));
      step("a killed peer is recreated at another address", () -> move(load));
      step("the leader is cut off the network, and connected again", () -> cutOffLeader(load));
      step("peer1 loses its volume, and rejoins", this::wipePeer1);
      step("all go down and up, keeping their volumes", () -> restartAll(load));
      load.close();
      compareCopies(load);
      drain(load);
    }
  }

  /** After each step the cluster must be whole, and take a push through each peer. */
  private void step(String outcome, Runnable action) {
    action.run();
    for (Container peer : ALL) {
      Eventually.holds(() -> peer.ask(Client::isHealthy));
      peer.awaitHealth("healthy");
    }
    for (Container peer : ALL) {
      pushed.add(peer.ask(client -> client.push(QUEUE, outcome)).getId());
      assertThat(peer.ask(Client::info).getClusterId()).isEqualTo(clusterId);
      assertThat(peer.inspect("{{.RestartCount}}")).as("crashes of " + peer.service).isEqualTo("0");
    }
    assertThat(leader().ask(Client::info).getMembersList())
        .allMatch(Server::getReachable)
        .extracting(Server::getId)
        .containsExactlyInAnyOrder("peer1", "peer2", "peer3");
    log.passed(outcome);
  }

  private void checkImage() {
    String id = PEER1.id();
    assertThat(docker("exec", id, "id", "-u")).isEqualTo("10001");
    assertThat(docker("exec", id, "z4t", "-t", "peer2:6355", "info")).contains(clusterId);
    double heapBytes =
        PEER1
            .metrics()
            .lines()
            .filter(line -> line.startsWith("jvm_memory_max_bytes{area=\"heap\""))
            .mapToDouble(line -> Double.parseDouble(line.substring(line.lastIndexOf(' '))))
            .sum();
    assertThat(heapBytes / Long.parseLong(PEER1.inspect("{{.HostConfig.Memory}}")))
        .isBetween(0.45, 0.5);
    // Half of the peers' limit is also the launcher's fixed heap, so another limit is tried too.
    assertThat(
            docker(
                "run",
                "--rm",
                "--network=none",
                "--memory=400m",
                "--env=JAVA_OPTS=-XX:+PrintCommandLineFlags",
                System.getenv("Z4_IMAGE"),
                "z4",
                "--version"))
        .contains("-XX:MaxHeapSize=" + (200 << 20));
  }

  private void walkThrough() {
    assertThat(new JsonObject(PEER1.z4t("info")).getString("leader_id")).isEqualTo("peer1");
    assertThat(PEER1.z4t("-p peer2:6356 -id peer2 add-peer")).isEqualTo("peer added");
    for (Container peer : ALL) {
      pushed.add(peer.z4t("-q " + QUEUE + " push hello"));
    }
    for (Container peer : ALL) {
      assertThat(peer.mysql("SELECT id FROM tasks WHERE queue = '" + QUEUE + "'"))
          .containsExactlyInAnyOrderElementsOf(pushed);
    }
  }

  private void restartLeader(Load load) {
    Container old = leader();
    compose("stop", old.service);
    assertThat(old.inspect("{{.State.ExitCode}}")).as("the status after SIGTERM").isEqualTo("0");
    pushed.add(other(old).z4t("-q " + QUEUE + " push meanwhile"));
    load.awaitMore(100);
    compose("start", old.service);
    old.awaitHealth("healthy");
    assertThat(leader()).isNotEqualTo(old);
  }

  private void move(Load load) {
    Container moved = other(leader());
    String before = moved.address();
    docker("rm", "--force", moved.id());
    // Docker hands out the lowest free address, which is the one just given up.
    String squatter =
        docker(
            "run",
            "--detach",
            "--no-healthcheck",
            "--name=" + PROJECT + "-squatter",
            "--network=" + NETWORK,
            System.getenv("Z4_IMAGE"),
            "sleep",
            "infinity");
    load.awaitMore(100);
    compose("up", "--detach", moved.service);
    assertThat(moved.address()).isNotEmpty().isNotEqualTo(before);
    moved.awaitHealth("healthy");
    docker("rm", "--force", "--volumes", squatter);
  }

  private void cutOffLeader(Load load) {
    Container cut = leader();
    docker("network", "disconnect", NETWORK, cut.id());
    cut.awaitHealth("unhealthy");
    pushed.add(other(cut).ask(client -> client.push(QUEUE, "during the cut")).getId());
    load.awaitMore(100);
    docker("network", "connect", NETWORK, cut.id());
    cut.awaitHealth("healthy");
  }

  private void wipePeer1() {
    docker("rm", "--force", PEER1.id());
    docker("volume", "rm", PROJECT + "_peer1-data");
    compose("up", "--detach", PEER1.service);
  }

  private void restartAll(Load load) {
    compose("down");
    compose("up", "--detach");
    ALL.forEach(peer -> peer.awaitHealth("healthy"));
    load.awaitMore(100);
  }

  private void compareCopies(Load load) {
    for (Container peer : ALL) {
      ConfirmedTasks.assertStored(load, peer.service, peer::mysql);
    }
    log.passed("mysql finds each confirmed task on each peer");
  }

  private void drain(Load load) {
    try (Client client = new Client(PEER3.grpcPort)) {
      load.verify(client);
      assertThat(client.drain(QUEUE)).extracting(Task::getId).containsExactlyElementsOf(pushed);
    }
    assertThat(PEER2.mysql("SELECT COUNT(*) FROM tasks")).containsExactly("0");
    log.passed("all %d confirmed tasks came once".formatted(load.confirmed.size() + pushed.size()));
  }

  private static Container leader() {
    return Container.valueOf(PEER1.ask(Client::info).getLeaderId().toUpperCase(Locale.ROOT));
  }

  private static Container other(Container peer) {
    return ALL.get((ALL.indexOf(peer) + 1) % ALL.size());
  }
}
