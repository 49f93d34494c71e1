package io.z4.server.cli.commands;

import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.Count;
import io.z4.protocol.Stage;
import io.z4.protocol.StageReference;
import io.z4.server.cli.output.TextTable;
import java.io.IOException;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(
    name = "stage",
    description = "Show or cancel a stage.",
    subcommands = {StageCommands.Show.class, StageCommands.Cancel.class})
public final class StageCommands {
  /** A command for one stage. */
  abstract static class StageSubcommand extends Subcommand {
    @Parameters(paramLabel = "STAGE", description = "The stage.")
    String name = "";

    final StageReference reference() {
      return StageReference.newBuilder().setStage(name).build();
    }

    final Stage stage(Connections peers) {
      return peers.call(AdminGrpcClient.GetStage, reference());
    }
  }

  @Command(name = "show", description = "Count its members, and the tasks that wait on it.")
  static final class Show extends StageSubcommand {
    @Override
    protected void run(Connections peers) {
      Stage stage = stage(peers);
      show(
          stage,
          new TextTable("stage", name)
              .add("pending", stage.getPending())
              .add("done", stage.getDone())
              .add("dead", stage.getDead())
              .add("cancelled", stage.getCancelled())
              .add("waiting", stage.getWaiting())
              .toString());
    }
  }

  @Command(name = "cancel", description = "Cancel its unfinished members, and what waits on them.")
  static final class Cancel extends StageSubcommand {
    @Override
    protected void run(Connections peers) throws IOException {
      confirm("Cancel the unfinished tasks of the stage " + name + "?", "this cannot be undone");
      Count count =
          peers.sweep(
              AdminGrpcClient.CancelStage,
              reference(),
              terminal(),
              "cancelled",
              () -> stage(peers).getPending());
      show(count, count.getCount() + " cancelled");
    }
  }
}
