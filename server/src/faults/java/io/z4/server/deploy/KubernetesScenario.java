package io.z4.server.deploy;

import static io.z4.server.deploy.Commands.kubectl;
import static org.assertj.core.api.Assertions.assertThat;

import io.z4.protocol.Server;
import io.z4.protocol.Task;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Load;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/**
 * {@code make kube_test}: takes the Helm chart from release 1 to the present build, under load, on
 * the cluster that docker/test/private-cluster has just started, and then counts the tasks.
 */
public final class KubernetesScenario {
  private static final String QUEUE = "steps";
  private static final String CHART = Commands.DOCKER.resolve("helm/z4").toString();
  private static final Pod FIRST = new Pod("z4-0");

  /** The longest that a step may keep the load waiting. It is less than a DNS answer lasts. */
  private static final Duration PAUSE_LIMIT = Duration.ofSeconds(20);

  private final StepLog log = new StepLog();

  /** The ids of the tasks that were pushed between steps, when no push may fail. */
  private final List<String> pushed = new ArrayList<>();

  private final String clusterId;
  private List<Pod> pods = Pod.first(3);

  private KubernetesScenario() {
    // Five pods must fit on a small node. The tag and the annotation are numbers on purpose.
    helm(
        "install",
        "--set=image.tag=1,podAnnotations.build=1000000,podDisruptionBudget.maxUnavailable=33%",
        "--set=service.type=NodePort,resources.requests.cpu=100m");
    clusterId = FIRST.ask(Client::info).getClusterId();
  }

  public static void main(String[] arguments) {
    new KubernetesScenario().run();
  }

  private void run() {
    checkWhole();
    checkImage("z4:1");
    assertThat(FIRST.field(".metadata.annotations.build")).isEqualTo("1000000");
    log.passed("the chart is installed with release 1");

    String port =
        kubectl("get", "service/z4", "--output=jsonpath={.spec.ports[?(@.name=='grpc')].nodePort}");
    try (Load load = new Load(new int[] {Integer.parseInt(port)}, 1)) {
      load.awaitMore(100);
      step(load, "the leader is killed, and restarts", this::killLeader);
      step(load, "the leader's pod is deleted, and returns at another address", this::moveLeader);
      step(load, "helm upgrade brings the present image", this::upgradeImage);
      step(load, "z4t upgrade raises the cluster's version", this::raiseVersion);
      step(load, "the cluster grows to five", () -> scale(5));
      awaitVersion(2);
      step(load, "the cluster shrinks to three, without its leader", this::shrink);
      load.close();
      pods.forEach(pod -> ConfirmedTasks.assertStored(load, pod.name(), pod::mysql));
      log.passed("mysql finds each confirmed task on each peer");
      drain(load);
    }
  }

  private void step(Load load, String outcome, Runnable action) {
    try (PauseMeter pauses = new PauseMeter(load)) {
      action.run();
      checkWhole();
      load.awaitMore(100);
      assertThat(pauses.longest()).as("the longest pause: " + outcome).isLessThan(PAUSE_LIMIT);
      log.passed("%s (longest pause %d ms)".formatted(outcome, pauses.longest().toMillis()));
    }
  }

  /** The pods, and no others, must be the cluster's members, and each must take a push. */
  private void checkWhole() {
    for (Pod pod : pods) {
      Eventually.holds(() -> pod.ask(Client::isHealthy));
      kubectl("wait", "--for=condition=Ready", "--timeout=60s", "pod/" + pod.name());
    }
    for (Pod pod : pods) {
      pushed.add(pod.ask(client -> client.push(QUEUE, pod.name())).getId());
      assertThat(pod.ask(Client::info).getClusterId()).isEqualTo(clusterId);
    }
    assertThat(leader().ask(Client::info).getMembersList())
        .allMatch(Server::getReachable)
        .extracting(Server::getId)
        .containsExactlyInAnyOrderElementsOf(pods.stream().map(Pod::name).toList());
  }

  private void checkImage(String image) {
    for (Pod pod : pods) {
      assertThat(pod.field(".spec.containers[0].image")).isEqualTo(image);
      assertThat(pod.restarts()).as("crashes of " + pod.name()).isZero();
    }
  }

  private void killLeader() {
    Pod killed = leader();
    killed.kill();
    Eventually.holds(() -> killed.restarts() == 1);
  }

  private void moveLeader() {
    Pod moved = leader();
    String before = moved.address();
    kubectl("delete", "pod", moved.name());
    kubectl("wait", "--for=create", "--timeout=60s", "pod/" + moved.name());
    awaitRollout();
    assertThat(moved.address()).isNotEmpty().isNotEqualTo(before);
  }

  private void upgradeImage() {
    helm("upgrade", "--reuse-values", "--set=image.tag=2");
    checkImage("z4:2");
  }

  private void raiseVersion() {
    awaitVersion(1);
    FIRST.changeCluster("upgrade --yes");
    awaitVersion(2);
  }

  private void awaitVersion(int version) {
    pods.forEach(pod -> Eventually.holds(() -> pod.ask(Client::info).getVersion() == version));
  }

  /** As docs/deployment.md says, and with the leader among the pods that go. */
  private void shrink() {
    FIRST.changeCluster("-id z4-4 transfer-leader");
    FIRST.changeCluster("-id z4-4 remove-peer");
    FIRST.changeCluster("-id z4-3 remove-peer");
    scale(3);
    kubectl("delete", "--timeout=60s", "pvc", "data-z4-3", "data-z4-4");
  }

  private void scale(int count) {
    helm("upgrade", "--reuse-values", "--set=replicaCount=" + count);
    pods = Pod.first(count);
    checkImage("z4:2");
  }

  private void drain(Load load) {
    List<Task> tasks =
        FIRST.ask(
            client -> {
              load.verify(client);
              return client.drain(QUEUE);
            });
    assertThat(tasks).extracting(Task::getId).containsExactlyElementsOf(pushed);
    assertThat(FIRST.mysql("SELECT COUNT(*) FROM tasks")).containsExactly("0");
    log.passed("all %d confirmed tasks came once".formatted(load.confirmed.size() + pushed.size()));
  }

  private static void helm(String command, String... options) {
    Commands.output(List.of("helm", command, "z4", CHART), options);
    awaitRollout();
  }

  private static void awaitRollout() {
    kubectl("rollout", "status", "--timeout=290s", "statefulset/z4");
  }

  private static Pod leader() {
    return new Pod(FIRST.ask(Client::info).getLeaderId());
  }
}
