package io.z4.server.deploy;

import static io.z4.server.deploy.Commands.docker;
import static java.util.Objects.requireNonNull;
import static org.awaitility.Awaitility.await;

import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.TestPeer;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.function.Function;

/** A peer of docker-compose.yaml, with the ports that docs/deployment.md promises. */
enum Container {
  PEER1(6355, 3306, 2112),
  PEER2(6455, 3406, 2212),
  PEER3(6555, 3506, 2312);

  static final String PROJECT =
      requireNonNull(System.getenv("COMPOSE_PROJECT_NAME"), "use make compose_test");

  final String service = name().toLowerCase(Locale.ROOT);
  final int grpcPort;
  private final int sqlPort;
  private final int httpPort;

  Container(int grpcPort, int sqlPort, int httpPort) {
    this.grpcPort = grpcPort;
    this.sqlPort = sqlPort;
    this.httpPort = httpPort;
  }

  /** Not by {@code docker-compose ps}, which takes a second to start. */
  String id() {
    return docker(
        "ps",
        "--all",
        "--quiet",
        "--filter=label=com.docker.compose.project=" + PROJECT,
        "--filter=label=com.docker.compose.service=" + service);
  }

  String inspect(String template) {
    return docker("inspect", "--format", template, id());
  }

  String address() {
    return inspect("{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}");
  }

  /** Waits for the verdict of the image's health check. */
  void awaitHealth(String status) {
    String id = id();
    await(service + " is " + status)
        .atMost(Eventually.PATIENCE)
        .pollInterval(Duration.ofMillis(500))
        .until(() -> docker("inspect", "--format", "{{.State.Health.Status}}", id).equals(status));
  }

  /** Through a new connection, as an old one may have died with a fault. */
  <T> T ask(Function<Client, T> call) {
    try (Client client = new Client(grpcPort)) {
      return call.apply(client);
    }
  }

  String z4t(String arguments) {
    return Commands.output(
        List.of(TestPeer.DIST.resolve("bin/z4t").toString(), "-t", "localhost:" + grpcPort),
        arguments.split(" "));
  }

  /** Returns the rows. */
  List<String> mysql(String statements) {
    return Commands.mysql("127.0.0.1", sqlPort, statements);
  }

  String metrics() {
    return TestPeer.http(httpPort, "/metrics").body();
  }
}
