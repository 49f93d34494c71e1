package io.z4.server.cli.commands;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.MultiMap;
import io.z4.protocol.Ack;
import io.z4.protocol.QueueGrpcClient;
import io.z4.protocol.Task;
import io.z4.protocol.TaskReference;
import io.z4.protocol.Z4Exception;
import io.z4.protocol.rpc.Duplex;
import io.z4.protocol.rpc.Targets;
import io.z4.server.json.MessageJson;
import java.io.PrintStream;
import java.util.Optional;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
    name = "consume",
    description = "Print the tasks of the queue -q as JSON lines, and ack each once it is printed.")
public final class ConsumeCommand extends Subcommand {
  /** Bounds the tasks that wait here for a slow reader. */
  private static final int MAX_IN_FLIGHT = 32;

  private static final long RECONNECT_MILLIS = 200;
  private static final long LAST_ACKS_SECONDS = 10;

  @Option(names = "--payload-only", description = "Print just each payload, and a newline.")
  boolean payloadOnly;

  @Option(
      names = {"-n", "--count"},
      paramLabel = "N",
      description = "Stop after N tasks.")
  long count = Long.MAX_VALUE;

  private final BlockingQueue<Optional<Task>> arrived = new LinkedBlockingQueue<>();
  private final CountDownLatch finished = new CountDownLatch(1);
  private volatile boolean stopping;

  @Override
  protected void run(Connections peers) throws InterruptedException {
    if (count < 1) {
      throw usageError("--count must be at least 1");
    }
    Duplex<Ack, Task> stream = open(peers);
    Runtime.getRuntime().addShutdownHook(new Thread(this::stop));
    try {
      while (!printAll(peers, stream)) {
        stream = reopen(peers);
      }
    } finally {
      finished.countDown();
    }
  }

  /** Returns false if the stream was lost. */
  private boolean printAll(Connections peers, Duplex<Ack, Task> stream)
      throws InterruptedException {
    while (count > 0 && !stopping) {
      Task task = arrived.take().orElse(null);
      if (task == null || !print(task)) {
        break;
      }
      TaskReference reference =
          TaskReference.newBuilder().setQueue(task.getQueue()).setTaskId(task.getId()).build();
      peers.context.runOnContext(
          nothing -> stream.send(Ack.newBuilder().setReference(reference).build()));
      count--;
    }
    try {
      peers.runAndWait(
          () -> {
            stream.halfClose();
            return stream.ended();
          });
      return true;
    } catch (Z4Exception failure) {
      if (failure.code() != Z4Exception.Code.UNAVAILABLE || count == 0 || stopping) {
        throw failure;
      }
      terminal().warn(failure.getMessage() + "; reconnecting");
      return false;
    }
  }

  /** Returns false if nobody reads the output any more. */
  private boolean print(Task task) {
    PrintStream out = terminal().out();
    out.writeBytes(
        payloadOnly
            ? task.getPayload().toByteArray()
            : MessageJson.forCommandLine(task, false).getBytes(UTF_8));
    out.println();
    return !out.checkError();
  }

  private Duplex<Ack, Task> open(Connections peers) {
    MultiMap headers =
        Targets.pulling(queueNames())
            .add("max-in-flight", Long.toString(Math.min(count, MAX_IN_FLIGHT)));
    arrived.clear();
    return peers.runAndWait(
        () ->
            peers
                .targets
                .open(QueueGrpcClient.Pull, headers, (call, task) -> arrived.add(Optional.of(task)))
                .onSuccess(
                    call -> call.ended().onComplete(ended -> arrived.add(Optional.empty()))));
  }

  private Duplex<Ack, Task> reopen(Connections peers) throws InterruptedException {
    while (true) {
      try {
        return open(peers);
      } catch (Z4Exception failure) {
        if (failure.code() != Z4Exception.Code.UNAVAILABLE || stopping) {
          throw failure;
        }
        Thread.sleep(RECONNECT_MILLIS);
      }
    }
  }

  /** On a signal, the acks are committed and the tasks that were not printed go back. */
  private void stop() {
    stopping = true;
    arrived.add(Optional.empty());
    try {
      var unused = finished.await(LAST_ACKS_SECONDS, TimeUnit.SECONDS);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }
}
