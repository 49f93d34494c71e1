package io.z4.server.cli.commands;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.GetQueueRequest;
import io.z4.protocol.Task;
import io.z4.protocol.Z4Exception;
import io.z4.protocol.client.Worker;
import io.z4.protocol.client.Z4Client;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.Stream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    name = "work",
    description =
        "Run a program for each task of the queue -q, with the payload on its standard input."
            + " Status 0 acks the task, and any other nacks it.")
public final class WorkCommand extends Subcommand {
  private static final int ERROR_TAIL_BYTES = 1000;

  /** Bounds the wait for standard error after an exit, since a child may keep the pipe open. */
  private static final long ERROR_WAIT_MILLIS = 1000;

  @Option(
      names = {"-c", "--concurrency"},
      paramLabel = "N",
      description = "Programs at once (default: 1).")
  int concurrency = 1;

  @Option(
      names = {"-n", "--count"},
      paramLabel = "N",
      description = "Stop after N runs; with -c, those under way finish too.")
  long count = Long.MAX_VALUE;

  @Parameters(
      arity = "1..*",
      paramLabel = "COMMAND",
      description = "After --: the program and its arguments. No shell is involved.")
  List<String> command = new ArrayList<>();

  private final AtomicLong runs = new AtomicLong();
  private final CompletableFuture<Worker> worker = new CompletableFuture<>();

  @Override
  protected void run(Connections peers) {
    if (concurrency < 1 || concurrency > 1000 || count < 1) {
      throw usageError("--concurrency must be from 1 to 1000, and --count at least 1");
    }
    String program = command.get(0);
    Stream<Path> candidates =
        program.contains("/")
            ? Stream.of(Path.of(program))
            : Arrays.stream(System.getenv().getOrDefault("PATH", "").split(":", -1))
                .map(folder -> Path.of(folder, program));
    if (candidates.noneMatch(path -> Files.isRegularFile(path) && Files.isExecutable(path))) {
      throw new IllegalArgumentException(program + " is not a program that can be run");
    }
    // A wrong address or queue name is an error now; later outages are waited out.
    peers.call(
        AdminGrpcClient.GetQueue, GetQueueRequest.newBuilder().setQueue(queueName()).build());
    try (Z4Client client = Z4Client.connect(flags().targets, flags().credentials())) {
      worker.complete(client.worker(queueName(), concurrency, this::handle));
      Runtime.getRuntime().addShutdownHook(new Thread(this::finishRunningTasks));
      worker.join().join();
    }
  }

  private void finishRunningTasks() {
    try {
      worker.join().close();
    } catch (Z4Exception reported) {
      // The main thread gets the same failure, and reports it.
    }
  }

  private void handle(Task task) throws IOException, InterruptedException {
    if (runs.incrementAndGet() >= count) {
      worker.join().close();
    }
    ProcessBuilder builder =
        new ProcessBuilder(command).redirectOutput(ProcessBuilder.Redirect.INHERIT);
    builder.environment().put("Z4_QUEUE", task.getQueue());
    builder.environment().put("Z4_TASK_ID", task.getId());
    builder.environment().put("Z4_ATTEMPT", "" + task.getAttempt());
    Process process = builder.start();
    AtomicReference<String> errorTail = new AtomicReference<>("");
    Thread errors = new Thread(() -> copyErrors(process.getErrorStream(), errorTail));
    errors.setDaemon(true);
    errors.start();
    try (OutputStream in = process.getOutputStream()) {
      task.getPayload().writeTo(in);
    } catch (IOException closed) {
      // A program need not read its input.
    }
    int status = process.waitFor();
    errors.join(ERROR_WAIT_MILLIS);
    if (status != 0) {
      String errorText = requireNonNull(errorTail.get()).strip();
      throw new IOException(
          "exit status " + status + (errorText.isEmpty() ? "" : ": " + errorText));
    }
  }

  private void copyErrors(InputStream errors, AtomicReference<String> tail) {
    byte[] bytes = new byte[8192];
    try (errors) {
      for (int read; (read = errors.read(bytes)) > 0; ) {
        terminal().err().write(bytes, 0, read);
        String text = tail.get() + new String(bytes, 0, read, UTF_8);
        tail.set(text.substring(Math.max(0, text.length() - ERROR_TAIL_BYTES)));
      }
    } catch (IOException closed) {
      // The program has ended.
    }
  }
}
