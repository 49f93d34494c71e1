package io.z4.server;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.disk.Disk;
import io.z4.server.testing.Peers;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Runs the commands of the README and the manual, against ports of the test's own. */
class ManualIT {
  private static final Path ROOT = Path.of("..").toAbsolutePath().normalize();

  @RegisterExtension final Peers peers = Peers.processes();

  @Test
  void theReadmeTakesANewcomerFromTheFirstTaskToAWorker() throws IOException {
    Programs.need("mysql");
    Programs.need("curl");
    List<String> blocks =
        blocks("README.md").stream().filter(block -> !block.contains("compose")).toList();
    assertThat(blocks).hasSize(2).startsWith("make run\n");
    TestPeer peer = peers.create("Z4_PEER_ID", "");
    // Maven has just built the distribution, and make is not to build it again under the other
    // tests.
    Process make = peer.launch(List.of("make", "-C", ROOT.toString(), "-o", "dist", "run"));
    try {
      peer.awaitHealthy();
      String worker = blocks.get(1).replaceFirst("(?m)^(z4t .* work [^#]*)#.*$", "$1 &");
      String untilDone =
          """
          worker=$!
          until [ "$(mysql -h 127.0.0.1 z4 -Ne 'SELECT COUNT(*) FROM tasks')" = 0 ]; do sleep 0.2; done
          """;

      assertThat(run(peer, worker + untilDone))
          .containsSubsequence("welcome, new user", "a reminder", "emails\tready\t1", "from curl");
      assertThat(peer.http("/").body()).contains("<title>");
      assertThat(peer.output()).contains("http://127.0.0.1:" + peer.httpPort);
    } finally {
      make.descendants().forEach(ProcessHandle::destroyForcibly);
    }
  }

  @Test
  void theExamplesOfTheJsonApiWork() throws IOException {
    Programs.need("curl");

    assertThat(run(peers.one(), String.join("", blocks("docs/console.md"))))
        .contains("[[\"emails\",\"1\",\"5\"]]");
  }

  /**
   * In a console block, a command begins with "$ " and goes on with "> ". The other lines are its
   * output.
   */
  @ParameterizedTest
  @ValueSource(strings = {"docs/outcomes.md", "docs/workflows.md"})
  void theExamplesOfAGuidePrintWhatItShows(String page) throws IOException {
    List.of("curl", "jq", "mysql").forEach(Programs::need);
    StringBuilder commands = new StringBuilder();
    StringBuilder shown = new StringBuilder();
    for (MatchResult block : matches("(?s)```console\n(.*?)```", ROOT.resolve(page))) {
      for (String line : block.group(1).lines().toList()) {
        boolean typed = line.startsWith("$ ") || line.startsWith("> ");
        (typed ? commands.append(line.substring(2)) : shown.append(line)).append('\n');
      }
    }

    assertThat(run(peers.one(), "PATH=" + TestPeer.DIST.resolve("bin") + ":$PATH\n" + commands))
        .isNotEmpty()
        .isEqualTo(shown.toString());
  }

  @Test
  void everyLinkBetweenThePagesLeadsSomewhere() throws IOException {
    List<Path> pages = new ArrayList<>(Disk.list(ROOT.resolve("docs")));
    pages.removeIf(page -> !page.toString().endsWith(".md"));
    Stream.of("README.md", "CONTRIBUTING.md", "examples/README.md")
        .map(ROOT::resolve)
        .forEach(pages::add);
    for (Path page : pages) {
      for (MatchResult link : matches("]\\(([^):#]*)#?([\\w-]*)\\)", page)) {
        Path target = link.group(1).isEmpty() ? page : page.resolveSibling(link.group(1));
        assertThat(target).as("in " + page).exists();
        if (!link.group(2).isEmpty()) {
          assertThat(matches("(?m)^#+ (.*)", target))
              .as("the headings of %s, for %s", target, page)
              .map(
                  heading ->
                      heading
                          .group(1)
                          .toLowerCase(Locale.ROOT)
                          .replaceAll("[^\\w -]", "")
                          .replace(' ', '-'))
              .contains(link.group(2));
        }
      }
    }
  }

  private static List<String> blocks(String page) throws IOException {
    return matches("(?s)```sh\n(.*?)```", ROOT.resolve(page)).stream()
        .map(block -> block.group(1))
        .toList();
  }

  private static List<MatchResult> matches(String pattern, Path page) throws IOException {
    return Pattern.compile(pattern).matcher(Files.readString(page)).results().toList();
  }

  private static String run(TestPeer peer, String commands) {
    String script =
        "trap '[ -z \"$worker\" ] || { kill $worker; wait; }' EXIT\n"
            + commands
                .replaceAll("(?m)(^| do )z4t ", "$1z4t -t " + peer.address() + " ")
                .replace("mysql -h", "mysql -P " + peer.sqlPort + " -h")
                .replace("curl -", "curl --noproxy localhost -")
                .replace(":2112", ":" + peer.httpPort);
    Programs.Output output =
        Programs.run("", new ProcessBuilder("sh", "-ec", script).directory(ROOT.toFile()));
    assertThat(output.status()).as(output.err()).isZero();
    return output.out();
  }
}
