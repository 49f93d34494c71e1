package io.z4.server.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.z4.protocol.Z4Exception;
import io.z4.protocol.rpc.Versions;
import io.z4.server.cli.bench.BenchCommand;
import io.z4.server.cli.commands.BackupCommand;
import io.z4.server.cli.commands.ClusterCommands;
import io.z4.server.cli.commands.ConsumeCommand;
import io.z4.server.cli.commands.LeaseCommands;
import io.z4.server.cli.commands.PushCommand;
import io.z4.server.cli.commands.QueueCommands;
import io.z4.server.cli.commands.ScheduleCommands;
import io.z4.server.cli.commands.StageCommands;
import io.z4.server.cli.commands.TaskCommands;
import io.z4.server.cli.commands.TenantCommands;
import io.z4.server.cli.commands.WaitCommand;
import io.z4.server.cli.commands.WorkCommand;
import io.z4.server.cli.input.GlobalFlags;
import io.z4.server.cli.input.TimeParser;
import io.z4.server.cli.output.Terminal;
import java.io.PrintWriter;
import java.nio.file.NoSuchFileException;
import java.time.Duration;
import java.time.Instant;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.ScopeType;

/** The {@code z4t} command, which lists the subcommands and turns failures into exit statuses. */
@Command(
    name = "z4t",
    description = "Talks to a z4 cluster.",
    scope = ScopeType.INHERIT,
    sortOptions = false,
    subcommands = {
      PushCommand.class,
      ConsumeCommand.class,
      WorkCommand.class,
      TaskCommands.Peek.class,
      TaskCommands.ListTasks.class,
      TaskCommands.Get.class,
      WaitCommand.class,
      TaskCommands.Cancel.class,
      TaskCommands.Delete.class,
      TaskCommands.Reschedule.class,
      TaskCommands.Redrive.class,
      TaskCommands.Move.class,
      LeaseCommands.Receive.class,
      LeaseCommands.Complete.class,
      LeaseCommands.Fail.class,
      LeaseCommands.Release.class,
      LeaseCommands.Heartbeat.class,
      QueueCommands.Queues.class,
      QueueCommands.class,
      TenantCommands.class,
      StageCommands.class,
      ScheduleCommands.class,
      ClusterCommands.Info.class,
      ClusterCommands.AddPeer.class,
      ClusterCommands.RemovePeer.class,
      ClusterCommands.Bootstrap.class,
      ClusterCommands.TransferLeader.class,
      ClusterCommands.Compare.class,
      ClusterCommands.Upgrade.class,
      BackupCommand.class,
      BenchCommand.class,
      Z4t.Completion.class
    })
public final class Z4t extends GlobalFlags {
  private Z4t(Terminal terminal) {
    super(terminal);
  }

  @Command(
      name = "completion",
      description = "Print a completion script for bash and zsh: source <(z4t completion)")
  static final class Completion implements Runnable {
    @CommandLine.ParentCommand @Nullable Z4t z4t;

    @Override
    public void run() {
      Terminal terminal = requireNonNull(z4t).terminal;
      terminal.println(picocli.AutoComplete.bash("z4t", new CommandLine(new Z4t(terminal))));
    }
  }

  public static void main(String[] arguments) {
    System.exit(run(Terminal.real(), arguments));
  }

  /** Returns the exit status: 1 if the command failed, 2 if it was not understood. */
  static int run(Terminal terminal, String... arguments) {
    CommandLine line = new CommandLine(new Z4t(terminal));
    line.getCommandSpec()
        .version("z4t " + Versions.describe(Z4t.class.getPackage().getImplementationVersion()));
    return line.setExpandAtFiles(false)
        .setOverwrittenOptionsAllowed(true)
        .setCaseInsensitiveEnumValuesAllowed(true)
        .setOut(new PrintWriter(terminal.out(), true, UTF_8))
        .setErr(new PrintWriter(terminal.err(), true, UTF_8))
        .registerConverter(Duration.class, TimeParser::duration)
        .registerConverter(Instant.class, TimeParser::instant)
        .setParameterExceptionHandler(
            (failure, given) -> terminal.fail(failure.getMessage() + "; see z4t --help", 2))
        .setExecutionExceptionHandler(
            (failure, command, parsed) -> terminal.fail(describe(failure), 1))
        .execute(withOneDash(arguments));
  }

  /** Turns --t, --q and --p into their short forms, since v0.2's Go flags accepted both. */
  private static String[] withOneDash(String[] arguments) {
    String[] result = arguments.clone();
    for (int i = 0; i < result.length && !result[i].equals("--"); i++) {
      if (result[i].matches("--[tqp](=.*)?")) {
        result[i] = result[i].substring(1);
      }
    }
    return result;
  }

  private static String describe(Exception failure) {
    if (failure instanceof Z4Exception known) {
      return known.getMessage() + (known.isOutcomeUnknown() ? " (the outcome is unknown)" : "");
    } else if (failure instanceof NoSuchFileException missing) {
      return missing.getFile() + " does not exist";
    }
    boolean plain =
        failure instanceof IllegalArgumentException || failure instanceof IllegalStateException;
    return plain ? String.valueOf(failure.getMessage()) : failure.toString();
  }
}
