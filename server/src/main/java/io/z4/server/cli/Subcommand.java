package io.z4.server.cli;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Spec;

/** A command that talks to the cluster. */
abstract class Subcommand implements Callable<Integer> {
  @Spec @Nullable CommandSpec spec;

  abstract void run(Session session) throws IOException, InterruptedException;

  @Override
  public final Integer call() throws IOException, InterruptedException {
    try (Session session = new Session(flags().targets)) {
      run(session);
      return 0;
    }
  }

  final Z4t flags() {
    return (Z4t) requireNonNull(spec).root().userObject();
  }

  final Terminal terminal() {
    return flags().terminal;
  }

  final String queueName() {
    return required(flags().queue, "-q QUEUE");
  }

  final String required(@Nullable String value, String flag) {
    if (value == null) {
      throw misuse(requireNonNull(spec).name() + " needs " + flag);
    }
    return value;
  }

  final RuntimeException misuse(String message) {
    return new CommandLine.ParameterException(requireNonNull(spec).commandLine(), message);
  }
}
