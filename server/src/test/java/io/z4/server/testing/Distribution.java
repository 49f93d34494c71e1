package io.z4.server.testing;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/**
 * The programs of one release, as built in its source tree.
 *
 * @param name what a failure calls it
 */
public record Distribution(String name, Path sources) {
  public static final Distribution CURRENT =
      new Distribution("this release", Path.of("..").toAbsolutePath().normalize());

  private static final int HISTORY_IS_MISSING = 3;

  /** Builds it from the git history on first use, and skips the test if the history lacks it. */
  public static Distribution release1() {
    Path script = CURRENT.sources.resolve("server/src/test/build-release-1");
    Programs.Output build =
        Programs.run("", new ProcessBuilder(script.toString()), Duration.ofMinutes(15));
    Programs.need(build.status() != HISTORY_IS_MISSING, "release 1: " + build.err().strip());
    assertThat(build.status()).as(build.err()).isZero();
    return new Distribution(
        "release 1", Path.of(build.out().strip()).resolve("../../..").normalize());
  }

  public Path folder() {
    return sources.resolve("server/target/z4");
  }

  /** Returns the command line of {@code z4} or {@code z4t}. */
  public List<String> command(String program, String... arguments) {
    List<String> command = new ArrayList<>(List.of(folder().resolve("bin/" + program).toString()));
    command.addAll(List.of(arguments));
    return command;
  }

  public Programs.Output z4t(TestPeer target, String... arguments) {
    List<String> command = command("z4t", arguments);
    command.addAll(1, List.of("-t", target.address()));
    return Programs.run("", new ProcessBuilder(command));
  }

  @Override
  public String toString() {
    return name;
  }
}
