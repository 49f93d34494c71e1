package io.z4.server.deploy;

import static io.z4.server.deploy.Commands.kubectl;
import static org.assertj.core.api.Assertions.assertThat;

import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Programs;
import java.util.List;
import java.util.function.Function;
import java.util.stream.IntStream;

/** A pod of the Helm release {@code z4}. Its name is also its peer's id. */
record Pod(String name) {
  static List<Pod> first(int count) {
    return IntStream.range(0, count).mapToObj(ordinal -> new Pod("z4-" + ordinal)).toList();
  }

  String field(String path) {
    return kubectl("get", "pod", name, "--output=jsonpath={" + path + "}");
  }

  String address() {
    return field(".status.podIP");
  }

  int restarts() {
    return Integer.parseInt(field(".status.containerStatuses[0].restartCount"));
  }

  /** Sends SIGKILL through containerd, as Kubernetes itself always begins with SIGTERM. */
  void kill() {
    String container = field(".status.containerStatuses[0].containerID");
    Commands.output(
        List.of("ctr", "--namespace=k8s.io", "tasks", "kill", "--signal=KILL"),
        container.substring("containerd://".length()));
  }

  /** Through a new connection, as the pod may have moved to another address. */
  <T> T ask(Function<Client, T> call) {
    try (Client client =
        new Client(
            Grpc.newChannelBuilderForAddress(address(), 6355, InsecureChannelCredentials.create())
                .proxyDetector(address -> null)
                .build())) {
      return call.apply(client);
    }
  }

  /**
   * Runs the z4t of the pod's own image, inside the pod. An election can leave the outcome unknown;
   * the command is then given again, as an operator would. Any other failure is final.
   */
  void changeCluster(String arguments) {
    String[] command = ("kubectl exec " + name + " -- z4t " + arguments).split(" ", -1);
    Eventually.holds(
        () -> {
          Programs.Output output = Programs.run("", command);
          if (output.err().contains("the outcome is unknown")) {
            System.out.printf("Repeating z4t %s after: %s", arguments, output.err());
            return false;
          }
          assertThat(output.status()).as("z4t %s: %s", arguments, output).isZero();
          return true;
        });
  }

  /** Returns the rows. */
  List<String> mysql(String statements) {
    return Commands.mysql(address(), 3306, statements);
  }
}
