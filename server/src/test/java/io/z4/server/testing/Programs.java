package io.z4.server.testing;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.z4.core.disk.Disk;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.TimeUnit;

/** Runs programs outside this JVM. */
public final class Programs {
  public record Output(int status, String out, String err) {}

  private Programs() {}

  /** Skips the test for want of something; with CI=true, fails it. */
  public static void need(boolean present, String what) {
    if ("true".equals(System.getenv("CI"))) {
      assertThat(present).as("this test needs " + what).isTrue();
    }
    assumeTrue(present, "this test needs " + what);
  }

  public static void need(String program) {
    need(run("", "sh", "-c", "command -v \"$0\"", program).status == 0, "the program " + program);
  }

  public static Output run(String input, String... command) {
    return run(input, new ProcessBuilder(command));
  }

  public static Output run(String input, ProcessBuilder builder) {
    return run(input, builder, Duration.ofMinutes(5));
  }

  public static Output run(String input, ProcessBuilder builder, Duration limit) {
    try {
      Path folder = Files.createTempDirectory("z4-program");
      builder.redirectInput(Files.writeString(folder.resolve("in"), input).toFile());
      builder
          .redirectOutput(folder.resolve("out").toFile())
          .redirectError(folder.resolve("err").toFile());
      Process process = builder.start();
      boolean ended = process.waitFor(limit.toSeconds(), TimeUnit.SECONDS);
      process.destroyForcibly();
      Output output =
          new Output(
              ended ? process.exitValue() : -1,
              Files.readString(folder.resolve("out")),
              Files.readString(folder.resolve("err")));
      Disk.delete(folder);
      assertThat(ended).as("%s has ended: %s", builder.command(), output).isTrue();
      return output;
    } catch (IOException | InterruptedException e) {
      throw new IllegalStateException(e);
    }
  }
}
