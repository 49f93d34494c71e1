package io.z4.server.deploy;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.server.testing.Programs;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/** Runs programs that must succeed, and returns what they print. */
final class Commands {
  /** The repository's docker folder. */
  static final Path DOCKER = Path.of("..", "docker").toAbsolutePath().normalize();

  private Commands() {}

  static String docker(String... arguments) {
    return output(List.of("docker"), arguments);
  }

  static String compose(String... arguments) {
    return output(List.of(DOCKER.resolve("compose").toString()), arguments);
  }

  static String kubectl(String... arguments) {
    return output(List.of("kubectl"), arguments);
  }

  /** Returns the rows. */
  static List<String> mysql(String host, int port, String statements) {
    List<String> mysql =
        List.of("mysql", "--no-defaults", "-h" + host, "-P" + port, "-uroot", "-NB", "z4");
    return output(mysql, "-e", statements).lines().toList();
  }

  static String output(List<String> program, String... arguments) {
    String[] command = Stream.concat(program.stream(), Stream.of(arguments)).toArray(String[]::new);
    Programs.Output output = Programs.run("", command);
    assertThat(output.status())
        .as("the status of %s%n%s%s", String.join(" ", command), output.out(), output.err())
        .isZero();
    return output.out().strip();
  }
}
