package io.z4.server.upgrade;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.protocol.DeleteQueueRequest;
import io.z4.server.testing.Distribution;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** One release's z4t and Java examples, on that release's own jars. */
final class ClientPrograms {
  private static final int EMAILS = 100;

  private final Distribution release;
  private final Path folder;
  private final String classPath;

  /** Compiles the examples into a new folder under {@code parent}. */
  ClientPrograms(Distribution release, Path parent) throws IOException {
    this.release = release;
    folder = Files.createTempDirectory(parent, "examples");
    Path lib = release.folder().resolve("lib");
    Path examples = release.sources().resolve("examples/java/src/main/java/example");
    classPath = folder + ":" + lib + "/*";
    succeeds(
        Programs.run(
            "",
            "javac",
            "-J-XX:TieredStopAtLevel=1",
            "-proc:none",
            "-cp",
            classPath,
            "-d",
            folder.toString(),
            examples.resolve("Produce.java").toString(),
            examples.resolve("Work.java").toString()));
  }

  void assertWorkWith(TestPeer peer) throws IOException {
    runZ4t(peer);
    runExamples(peer);
  }

  private void runZ4t(TestPeer peer) {
    assertThat(z4t(peer, "info")).contains(peer.id, peer.client().info().getClusterId());
    z4t(peer, "queue", "set", "tool", "--max-attempts", "5");
    z4t(peer, "-q", "tool", "push", "first", "--priority", "5", "--group", "g", "--ttl", "1h");
    peer.client().push("tool", "second");
    assertThat(z4t(peer, "-q", "tool", "list")).contains("first", "second");
    assertThat(z4t(peer, "-q", "tool", "consume", "--count", "2", "--payload-only"))
        .isEqualTo("first\nsecond\n");
    assertThat(peer.client().drain("tool")).isEmpty();
  }

  private void runExamples(TestPeer peer) throws IOException {
    Path sent = folder.resolve("sent");
    Process worker =
        java("example.Work", peer.address())
            .redirectOutput(sent.toFile())
            .redirectError(ProcessBuilder.Redirect.INHERIT)
            .start();
    try {
      String pushed =
          succeeds(Programs.run("", java("example.Produce", peer.address(), "" + EMAILS)));
      Eventually.holds(() -> Files.readAllLines(sent).size() >= EMAILS);
      assertThat(Files.readAllLines(sent))
          .map(line -> "pushed " + line.split(" ", -1)[1])
          .containsExactlyInAnyOrderElementsOf(pushed.lines().toList());
      Eventually.holds(() -> peer.client().stats("emails").getLeased() == 0);
    } finally {
      worker.destroyForcibly().onExit().join();
    }
    // This forgets the keys too, so that the next run can push the same emails.
    assertThat(
            peer.client().count("DeleteQueue", DeleteQueueRequest.newBuilder().setQueue("emails")))
        .as("tasks that were not acked")
        .isZero();
  }

  private String z4t(TestPeer peer, String... arguments) {
    return succeeds(release.z4t(peer, arguments));
  }

  private ProcessBuilder java(String... arguments) {
    ProcessBuilder java = new ProcessBuilder("java", "-XX:TieredStopAtLevel=1", "-cp", classPath);
    java.command().addAll(List.of(arguments));
    return java;
  }

  static String succeeds(Programs.Output output) {
    assertThat(output.status()).as(output.out() + output.err()).isZero();
    return output.out();
  }
}
