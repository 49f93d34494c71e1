package io.z4.server.cli.commands;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.Message;
import io.z4.protocol.Count;
import io.z4.protocol.client.Z4Client;
import io.z4.server.cli.input.GlobalFlags;
import io.z4.server.cli.output.Terminal;
import io.z4.server.json.MessageJson;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Spec;

/** A command that talks to the cluster. */
public abstract class Subcommand implements Callable<Integer> {
  @Spec @Nullable CommandSpec spec;

  /** The exit status of a run that throws nothing. */
  volatile int status;

  protected abstract void run(Connections peers) throws IOException, InterruptedException;

  @Override
  public final Integer call() throws IOException, InterruptedException {
    try (Connections peers = new Connections(flags().targets, flags().credentials())) {
      run(peers);
      return status;
    }
  }

  public final GlobalFlags flags() {
    return (GlobalFlags) requireNonNull(spec).root().userObject();
  }

  public final Terminal terminal() {
    return flags().terminal;
  }

  final String queueName() {
    return required(flags().queue, "-q QUEUE");
  }

  /** For the commands that take -q more than once. */
  final List<String> queueNames() {
    return flags().queues.isEmpty() ? List.of(queueName()) : List.copyOf(flags().queues);
  }

  /** Returns a client that follows the leader, for work that must outlast a failover. */
  final Z4Client client() {
    return Z4Client.connect(flags().targets, flags().credentials());
  }

  /** Explains an answer of nothing, if the reason is that there is no such queue. */
  final void warnIfMissing(Connections peers, String queue) {
    if (peers.lacks(queue)) {
      terminal().warn("there is no queue " + queue);
    }
  }

  /** Prints how many tasks of a queue a command has changed. */
  final void showCount(Connections peers, String queue, Count count, String verb) {
    if (count.getCount() == 0) {
      warnIfMissing(peers, queue);
    }
    show(count, count.getCount() + " " + verb);
  }

  /** Prints the message as JSON if that was asked for, and else the text. */
  final void show(Message message, String text) {
    terminal().println(flags().json ? MessageJson.forCommandLine(message, true) : text);
  }

  /**
   * Asks a question about destroying data, unless --yes was given, and throws if the user does not
   * agree.
   */
  final void confirm(String question) throws IOException {
    confirm(question, "this destroys data");
  }

  final void confirm(String question, String danger) throws IOException {
    if (flags().yes) {
      return;
    } else if (!terminal().isInteractive()) {
      throw usageError(danger + ", and there is no terminal to ask on: add --yes");
    }
    terminal().err().print(Terminal.printable(question) + " [y/N] ");
    String answer = new BufferedReader(new InputStreamReader(terminal().in(), UTF_8)).readLine();
    if (answer == null || !answer.strip().matches("(?i)y(es)?")) {
      throw new IllegalStateException("nothing was changed");
    }
  }

  final String required(@Nullable String value, String flag) {
    if (value == null) {
      throw usageError(requireNonNull(spec).name() + " needs " + flag);
    }
    return value;
  }

  public final RuntimeException usageError(String message) {
    return new CommandLine.ParameterException(requireNonNull(spec).commandLine(), message);
  }
}
