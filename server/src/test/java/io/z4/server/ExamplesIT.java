package io.z4.server;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.disk.Disk;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class ExamplesIT {
  private static final Path ROOT = Path.of("..").toAbsolutePath().normalize();
  private static final String SENT =
      "sent to ada@example.com\nsent to bo@example.com\nsent to cy@example.com\n";

  @RegisterExtension final Peers peers = Peers.processes();

  private static String succeeds(ProcessBuilder command) {
    command
        .environment()
        .keySet()
        .removeIf(name -> name.toLowerCase(Locale.ROOT).endsWith("_proxy"));
    Programs.Output output = Programs.run("", command);
    assertThat(output.status()).as(output.out() + output.err()).isZero();
    return output.out();
  }

  @Test
  void pythonNeedsOnlyTheProtoFiles() {
    Programs.need("protoc");
    Programs.need(
        Programs.run("", "sh", "-c", "/usr/bin/python3 -c 'import grpc, google.protobuf'").status()
            == 0,
        "Python's grpcio and protobuf");
    TestPeer peer = peers.one();
    succeeds(
        new ProcessBuilder(
            "protoc",
            "-I",
            ROOT + "/protocol/src/main/proto",
            "--python_out",
            peers.folder().toString(),
            "z4/queue.proto"));
    ProcessBuilder python =
        new ProcessBuilder("/usr/bin/python3", ROOT + "/examples/python/emails.py", peer.address());
    python.environment().put("PYTHONPATH", peers.folder().toString());

    assertThat(succeeds(python)).isEqualTo(SENT);
    assertThat(peer.client().drain("emails")).isEmpty();
  }

  @Test
  void nodeNeedsOnlyTheProtoFiles() {
    Programs.need("node");
    Programs.need(
        Files.exists(ROOT.resolve("examples/node/node_modules")), "npm install in examples/node");
    TestPeer peer = peers.one();

    assertThat(
            succeeds(new ProcessBuilder("node", ROOT + "/examples/node/emails.js", peer.address())))
        .isEqualTo(SENT);
    assertThat(peer.client().drain("emails")).isEmpty();
  }

  @Test
  void javaBuildsOnTheClientAloneAndHandlesEachTaskThroughALeaderKill() throws Exception {
    String classPath = buildJavaExample();
    List<TestPeer> all = peers.form(3);
    String addresses = all.stream().map(TestPeer::address).collect(Collectors.joining(","));
    Path pushed = peers.folder().resolve("pushed");
    Path sent = peers.folder().resolve("sent");
    Process worker = java(sent, "-cp", classPath, "example.Work", addresses);
    Process producer = java(pushed, "-cp", classPath, "example.Produce", addresses, "2000");
    try {
      Eventually.holds(() -> Files.readAllLines(sent).size() > 100);
      all.get(0).kill();
      assertThat(producer.waitFor()).isZero();
      Eventually.holds(() -> Files.readAllLines(sent).stream().distinct().count() >= 2000);
      worker.destroy();
      worker.waitFor();
    } finally {
      List.of(worker, producer).forEach(Process::destroyForcibly);
    }

    List<String> ids =
        Files.readAllLines(pushed).stream()
            .map(line -> line.substring("pushed ".length()))
            .toList();
    Set<String> expected =
        IntStream.range(0, 2000)
            .mapToObj(i -> "sent " + ids.get(i) + " to user" + (i + 1) + "@example.com")
            .collect(Collectors.toSet());
    assertThat(new HashSet<>(Files.readAllLines(sent))).isEqualTo(expected);
    assertThat(all.get(1).client().drain("emails"))
        .as("what a lost ack has left")
        .allMatch(task -> ids.contains(task.getId()));
  }

  private static Process java(Path output, String... arguments) throws IOException {
    List<String> command = new ArrayList<>(List.of("java", "-XX:TieredStopAtLevel=1"));
    command.addAll(List.of(arguments));
    return new ProcessBuilder(command)
        .redirectOutput(output.toFile())
        .redirectError(ProcessBuilder.Redirect.INHERIT)
        .start();
  }

  /**
   * The client's jar and poms stand in the local repository under a version of their own, for this
   * build only.
   */
  private String buildJavaExample() throws IOException {
    Path jar =
        Disk.list(TestPeer.DIST.resolve("lib")).stream()
            .filter(file -> file.getFileName().toString().startsWith("z4-protocol-"))
            .findAny()
            .orElseThrow();
    String real = jar.getFileName().toString().replaceAll("z4-protocol-|\\.jar", "");
    String version = "0-test" + System.nanoTime();
    Path repository = Path.of(System.getProperty("localRepository"));
    Path parent = Files.createDirectories(repository.resolve("io/z4/z4/" + version));
    Path client = Files.createDirectories(repository.resolve("io/z4/z4-protocol/" + version));
    Path project = peers.folder().resolve("java");
    try {
      UnaryOperator<String> renamed =
          pom -> pom.replaceFirst("<version>" + real + "<", "<version>" + version + "<");
      Files.writeString(
          parent.resolve("z4-" + version + ".pom"),
          renamed.apply(Files.readString(ROOT.resolve("pom.xml"))));
      Files.writeString(
          client.resolve("z4-protocol-" + version + ".pom"),
          renamed.apply(Files.readString(ROOT.resolve("protocol/pom.xml"))));
      Files.copy(jar, client.resolve("z4-protocol-" + version + ".jar"));
      succeeds(new ProcessBuilder("cp", "-R", ROOT + "/examples/java", project.toString()));
      Programs.Output build =
          Programs.run(
              "",
              new ProcessBuilder(
                      "mvn",
                      "-B",
                      "-q",
                      "-Dmaven.repo.local=" + repository,
                      "-Dz4.version=" + version,
                      "compile",
                      "dependency:copy-dependencies")
                  .directory(project.toFile()));
      assertThat(build.status()).as(build.out()).isZero();
    } finally {
      Disk.delete(parent);
      Disk.delete(client);
    }
    assertThat(Disk.list(project.resolve("target/dependency")))
        .extracting(file -> file.getFileName().toString())
        .noneMatch(
            name ->
                name.matches(
                    "(z4-core|jgroups|xodus|h2|jasync|kotlin|micrometer|logback|vertx-grpc-server).*"));
    return project + "/target/classes:" + project + "/target/dependency/*";
  }
}
