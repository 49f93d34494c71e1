package io.z4.server.bench;

import io.z4.server.testing.Programs;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import org.awaitility.Awaitility;

/** The processes and files of another system. */
final class Servers implements AutoCloseable {
  final Path folder = Files.createTempDirectory("z4-bench");
  private final List<Process> processes = new ArrayList<>();

  Servers() throws IOException {}

  Process start(Map<String, String> variables, String... command) throws IOException {
    ProcessBuilder builder =
        new ProcessBuilder(command)
            .directory(folder.toFile())
            .redirectErrorStream(true)
            .redirectOutput(folder.resolve(processes.size() + ".out").toFile());
    builder.environment().putAll(variables);
    Process process = builder.start();
    processes.add(process);
    return process;
  }

  /** Repeats a call that fails while the system starts. */
  static <T> T onceUp(Callable<T> call) {
    return Awaitility.await()
        .atMost(Duration.ofMinutes(2))
        .pollInterval(Duration.ofMillis(500))
        .dontCatchUncaughtExceptions()
        .ignoreExceptions()
        .until(call, Objects::nonNull);
  }

  /** The largest resident size among some processes and their children, in MB. */
  static double residentMegabytes(List<ProcessHandle> roots) {
    return roots.stream()
        .flatMap(root -> Stream.concat(Stream.of(root), root.descendants()))
        .flatMap(
            process -> Programs.run("", "cat", "/proc/" + process.pid() + "/status").out().lines())
        .filter(line -> line.startsWith("VmRSS:"))
        .mapToDouble(line -> Long.parseLong(line.replaceAll("\\D", "")) * 1024 / 1e6)
        .max()
        .orElseThrow();
  }

  List<ProcessHandle> all() {
    return processes.stream().map(Process::toHandle).toList();
  }

  @Override
  public void close() throws IOException {
    for (Process process : processes) {
      List<ProcessHandle> children = process.descendants().toList();
      process.destroyForcibly().onExit().join();
      children.forEach(ProcessHandle::destroyForcibly);
    }
    Programs.run("", "rm", "-rf", folder.toString());
  }
}
