package io.z4.server.cli.process;

import io.z4.protocol.Task;
import io.z4.server.cli.output.Terminal;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * A program that is run once for each task. Each run has a session of its own, so that a signal to
 * z4t's process group, as from Ctrl-C, does not end it. Thread-safe.
 */
public final class TaskProgram {
  /** For a system without setsid: an ignored signal stays ignored in the program. */
  private static final List<String> IGNORING_CTRL_C =
      List.of("/bin/sh", "-c", "trap '' INT; exec \"$@\"", "z4t");

  private final List<String> command;
  private final boolean capturesOutput;
  private final Terminal terminal;

  /** Throws {@link IllegalArgumentException} if there is no such program. */
  public TaskProgram(List<String> command, boolean capturesOutput, Terminal terminal) {
    if (find(command.get(0)).isEmpty()) {
      throw new IllegalArgumentException(command.get(0) + " is not a program that can be run");
    }
    List<String> prefix =
        find("setsid").map(path -> List.of(path.toString())).orElse(IGNORING_CTRL_C);
    this.command = Stream.concat(prefix.stream(), command.stream()).toList();
    this.capturesOutput = capturesOutput;
    this.terminal = terminal;
  }

  public ProgramRun start(Task task) throws IOException {
    ProcessBuilder builder = new ProcessBuilder(command);
    if (!capturesOutput) {
      builder.redirectOutput(ProcessBuilder.Redirect.INHERIT);
    }
    if (!TaskEnvironment.describe(task, builder.environment())) {
      terminal.warn(
          "the metadata of the task %s has over %d bytes, and is not passed to the program"
              .formatted(task.getId(), TaskEnvironment.MAX_METADATA_BYTES));
    }
    return new ProgramRun(builder.start(), task.getPayload(), terminal.err());
  }

  private static Optional<Path> find(String program) {
    Stream<Path> candidates =
        program.contains("/")
            ? Stream.of(Path.of(program))
            : Arrays.stream(System.getenv().getOrDefault("PATH", "").split(":", -1))
                .map(folder -> Path.of(folder, program));
    return candidates
        .filter(path -> Files.isRegularFile(path) && Files.isExecutable(path))
        .findFirst();
  }
}
