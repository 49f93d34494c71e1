package io.z4.server.cli.commands;

import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.GetQueueRequest;
import io.z4.protocol.Z4Exception;
import io.z4.protocol.client.Attempt;
import io.z4.protocol.client.TaskOutcome;
import io.z4.protocol.client.Worker;
import io.z4.protocol.client.WorkerBuilder;
import io.z4.protocol.client.Z4Client;
import io.z4.protocol.rpc.Versions;
import io.z4.server.cli.process.ProgramRun;
import io.z4.server.cli.process.StopSignals;
import io.z4.server.cli.process.TaskProgram;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    name = "work",
    description =
        "Run a program for each task of the queues -q, with the payload on its standard input."
            + " Status 0 completes the task, and any other fails the attempt.")
public final class WorkCommand extends Subcommand {
  /** A wrapper such as timeout or sudo sends one signal twice: to z4t, and to its whole group. */
  private static final long ECHO_MILLIS = 50;

  /** After a second signal, this bounds the wait for the tasks to be given back. */
  private static final long LAST_ANSWERS_MILLIS = 3000;

  @Option(
      names = {"-c", "--concurrency"},
      paramLabel = "N",
      description = "Programs at once, over all of the queues (default: 1).")
  int concurrency = 1;

  @Option(
      names = {"-n", "--count"},
      paramLabel = "N",
      description = "Stop after N runs; with -c, those under way finish too.")
  long count = Long.MAX_VALUE;

  @Option(names = "--result", description = "Store the program's standard output as the result.")
  boolean storesResult;

  @Option(
      names = "--fatal-status",
      split = ",",
      paramLabel = "N",
      description = "After these exit statuses the task is dead at once.")
  List<Integer> fatalStatuses = new ArrayList<>();

  @Option(names = "--in-order", description = "An earlier queue goes first.")
  boolean inOrder;

  @Option(names = "--name", description = "The name in the tasks' history (default: PID@HOST).")
  @Nullable String name;

  @Option(
      names = "--grace",
      paramLabel = "TIME",
      description = "How long the leases outlive a lost connection (default: 10s).")
  @Nullable Duration grace;

  @Parameters(
      arity = "1..*",
      paramLabel = "COMMAND",
      description = "After --: the program and its arguments. No shell is involved.")
  List<String> command = new ArrayList<>();

  private final AtomicLong runs = new AtomicLong();
  private final Set<ProgramRun> running = ConcurrentHashMap.newKeySet();
  private final CompletableFuture<Worker> worker = new CompletableFuture<>();
  private final AtomicBoolean signalled = new AtomicBoolean();
  private volatile boolean awaitsSecondSignal;
  private volatile boolean killing;

  /** The cluster's version at the start. */
  private int version;

  @Override
  protected void run(Connections peers) {
    if (concurrency < 1 || concurrency > 1000 || count < 1) {
      throw usageError("--concurrency must be from 1 to 1000, and --count at least 1");
    }
    TaskProgram program = new TaskProgram(command, storesResult, terminal());
    // A wrong address or queue name is an error now; later outages are waited out.
    peers.call(
        AdminGrpcClient.GetQueue, GetQueueRequest.newBuilder().setQueue(queueName()).build());
    version = peers.version();
    if ((storesResult || !fatalStatuses.isEmpty()) && version < 2) {
      throw new IllegalStateException(Versions.refusal(2, version));
    }
    try (var unused = new StopSignals(this::onSignal);
        Z4Client client = client()) {
      worker.complete(describe(client).start(attempt -> handle(program, attempt)));
      worker.join().join();
    } finally {
      // If the worker could not go on, its programs have lost their leases.
      killPrograms();
    }
  }

  private WorkerBuilder describe(Z4Client client) {
    WorkerBuilder builder = client.newWorker(queueNames()).concurrency(concurrency);
    if (inOrder) {
      builder.inOrder();
    }
    if (name != null) {
      builder.name(name);
    }
    return grace == null ? builder : builder.grace(grace);
  }

  private void onSignal(int number) {
    if (signalled.compareAndSet(false, true)) {
      after(ECHO_MILLIS, this::announceStop);
      try {
        worker.join().close();
      } catch (Z4Exception reported) {
        // The main thread gets the same failure, and reports it.
      }
    } else if (awaitsSecondSignal) {
      status = 128 + number;
      killPrograms();
      after(LAST_ANSWERS_MILLIS, () -> Runtime.getRuntime().halt(status));
    }
  }

  private static void after(long millis, Runnable action) {
    CompletableFuture.delayedExecutor(millis, TimeUnit.MILLISECONDS).execute(action);
  }

  private void announceStop() {
    awaitsSecondSignal = true;
    if (!running.isEmpty()) {
      terminal().warn("finishing the running tasks; a second signal stops them at once");
    }
  }

  private void killPrograms() {
    killing = true;
    running.forEach(ProgramRun::kill);
  }

  private TaskOutcome handle(TaskProgram program, Attempt attempt)
      throws IOException, InterruptedException {
    if (runs.incrementAndGet() >= count) {
      worker.join().close();
    }
    ProgramRun run = program.start(attempt.task());
    running.add(run);
    try {
      if (killing) {
        run.kill();
      }
      attempt.onStop(run::stop);
      ProgramRun.Exit exit = run.awaitExit();
      return exit.stopped() ? stopped(attempt) : outcome(exit);
    } finally {
      running.remove(run);
    }
  }

  /** On version 1 an attempt cannot be given back, and so this one fails. */
  private TaskOutcome stopped(Attempt attempt) {
    String reason =
        attempt.isCancelRequested()
            ? "it was cancelled"
            : attempt.isLeaseLost() ? "its lease was lost" : "z4t was stopped";
    terminal().warn("stopped the program of the task " + attempt.task().getId() + ": " + reason);
    return attempt.shouldStop() || version < 2
        ? TaskOutcome.failed(reason)
        : TaskOutcome.snoozed(Duration.ZERO);
  }

  private TaskOutcome outcome(ProgramRun.Exit exit) {
    if (exit.status() != 0) {
      String error =
          "exit status "
              + exit.status()
              + (exit.errorTail().isEmpty() ? "" : ": " + exit.errorTail());
      return fatalStatuses.contains(exit.status())
          ? TaskOutcome.failedPermanently(error)
          : TaskOutcome.failed(error);
    }
    return exit.output().size() > ProgramRun.MAX_OUTPUT_BYTES
        ? TaskOutcome.failedPermanently(
            "the output is over a result's limit of " + ProgramRun.MAX_OUTPUT_BYTES + " bytes")
        : TaskOutcome.done(exit.output().toByteArray());
  }
}
