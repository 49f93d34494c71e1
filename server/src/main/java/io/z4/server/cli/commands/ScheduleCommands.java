package io.z4.server.cli.commands;

import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.CatchUp;
import io.z4.protocol.ListSchedulesRequest;
import io.z4.protocol.PauseScheduleRequest;
import io.z4.protocol.Schedule;
import io.z4.protocol.ScheduleList;
import io.z4.protocol.ScheduleReference;
import io.z4.server.cli.input.TaskFlags;
import io.z4.server.cli.input.TimeParser;
import io.z4.server.cli.output.TextTable;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneId;
import java.time.format.DateTimeFormatter;
import java.time.temporal.ChronoUnit;
import java.util.Locale;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    name = "schedule",
    description = "Show or change recurring tasks.",
    subcommands = {
      ScheduleCommands.Put.class,
      ScheduleCommands.ListAll.class,
      ScheduleCommands.Pause.class,
      ScheduleCommands.Resume.class,
      ScheduleCommands.Run.class,
      ScheduleCommands.Delete.class
    })
public final class ScheduleCommands {
  private static String timing(Schedule schedule) {
    return schedule.hasCron()
        ? schedule.getCron() + " " + schedule.getTimeZone()
        : "every "
            + Duration.ofMillis(schedule.getIntervalMillis())
                .toString()
                .substring(2)
                .toLowerCase(Locale.ROOT);
  }

  private static String next(Schedule schedule) {
    if (!schedule.getHeldBack().isEmpty()) {
      return "held back: " + schedule.getHeldBack();
    }
    return schedule.getPaused()
        ? "paused"
        : schedule.getNextTimesList().stream()
            .map(time -> inZone(TimeParser.toInstant(time), schedule))
            .collect(Collectors.joining(", "));
  }

  private static String inZone(Instant time, Schedule schedule) {
    return DateTimeFormatter.ISO_OFFSET_DATE_TIME.format(
        time.truncatedTo(ChronoUnit.SECONDS).atZone(ZoneId.of(schedule.getTimeZone())));
  }

  /** A command for one schedule. */
  abstract static class ScheduleSubcommand extends Subcommand {
    @Parameters(index = "0", paramLabel = "NAME", description = "The schedule.")
    String name = "";

    final ScheduleReference reference() {
      return ScheduleReference.newBuilder().setName(name).build();
    }

    final void show(Schedule schedule) {
      show(
          schedule,
          new TextTable("schedule", name)
              .add("queue", schedule.getTask().getQueue())
              .add("timing", timing(schedule))
              .add("next", next(schedule))
              .toString());
    }

    final void setPaused(Connections peers, boolean paused) {
      show(
          peers.call(
              AdminGrpcClient.PauseSchedule,
              PauseScheduleRequest.newBuilder().setName(name).setPaused(paused).build()));
    }
  }

  @Command(
      name = "put",
      aliases = "create",
      description =
          "Create or replace a schedule that pushes to the queue -q, and show its next firings.")
  static final class Put extends ScheduleSubcommand {
    enum CatchUpFlag {
      ONE,
      ALL,
      NONE
    }

    @Parameters(
        index = "1",
        arity = "0..1",
        paramLabel = "PAYLOAD",
        description = "Empty by default; - is standard input.")
    @Nullable String payload;

    @Option(
        names = "--cron",
        paramLabel = "EXPRESSION",
        description = "Such as '30 9 * * MON-FRI'.")
    @Nullable String cron;

    @Option(names = "--zone", description = "Of --cron, such as Europe/Berlin (default: UTC).")
    String zone = "";

    @Option(names = "--every", paramLabel = "TIME", description = "A fixed interval, such as 10m.")
    @Nullable Duration every;

    @Option(
        names = "--catch-up",
        paramLabel = "one|all|none",
        description = "Tasks for the firings that a downtime missed (default: one).")
    CatchUpFlag catchUp = CatchUpFlag.ONE;

    @Option(
        names = "--catch-up-limit",
        paramLabel = "N",
        description = "For --catch-up all (default: 100).")
    int catchUpLimit;

    @Option(
        names = "--skip-if-unfinished",
        description = "Skip a firing while the previous task is unfinished.")
    boolean skipIfUnfinished;

    @Option(names = "--paused", description = "Do not fire until it is resumed.")
    boolean paused;

    @Mixin TaskFlags task = new TaskFlags();

    @Override
    protected void run(Connections peers) throws IOException {
      Schedule.Builder schedule =
          Schedule.newBuilder()
              .setName(name)
              .setTask(
                  task.task(queueName())
                      .setPayload(
                          task.payload(
                              payload == null && task.payloadFile == null ? "" : payload,
                              terminal().in())))
              .setTimeZone(zone)
              .setCatchUp(CatchUp.valueOf("CATCH_UP_" + catchUp.name()))
              .setCatchUpLimit(catchUpLimit)
              .setSkipIfUnfinished(skipIfUnfinished)
              .setPaused(paused);
      if (cron != null && every == null) {
        schedule.setCron(cron);
      } else if (cron == null && every != null) {
        schedule.setIntervalMillis(every.toMillis());
      } else {
        throw usageError("a schedule needs either --cron or --every");
      }
      show(peers.call(AdminGrpcClient.PutSchedule, schedule.build()));
    }
  }

  @Command(name = "list", description = "List the schedules.")
  static final class ListAll extends Subcommand {
    @Override
    protected void run(Connections peers) {
      Listing listing = new Listing(flags(), "SCHEDULE", "QUEUE", "TIMING", "LAST", "NEXT");
      ListSchedulesRequest.Builder request = ListSchedulesRequest.newBuilder();
      do {
        ScheduleList page = peers.call(AdminGrpcClient.ListSchedules, request.build());
        for (Schedule schedule : page.getSchedulesList()) {
          listing.add(
              schedule,
              schedule.getName(),
              schedule.getTask().getQueue(),
              timing(schedule),
              schedule.hasLastTime()
                  ? inZone(TimeParser.toInstant(schedule.getLastTime()), schedule)
                  : "never",
              next(schedule));
        }
        request.setPageToken(page.getNextPageToken());
      } while (listing.endPage(request.getPageToken()));
    }
  }

  @Command(name = "pause", description = "Stop a schedule from firing.")
  static final class Pause extends ScheduleSubcommand {
    @Override
    protected void run(Connections peers) {
      setPaused(peers, true);
    }
  }

  @Command(name = "resume", description = "Let it fire again.")
  static final class Resume extends ScheduleSubcommand {
    @Override
    protected void run(Connections peers) {
      setPaused(peers, false);
    }
  }

  @Command(name = "run", description = "Push its task now, and print the task's id.")
  static final class Run extends ScheduleSubcommand {
    @Option(
        names = "--dedup-key",
        paramLabel = "KEY",
        description = "A second run with this key pushes nothing, and prints the first task's id.")
    String dedupKey = "";

    @Override
    protected void run(Connections peers) {
      Schedule schedule =
          peers.call(
              AdminGrpcClient.RunSchedule, reference().toBuilder().setDedupKey(dedupKey).build());
      show(schedule, schedule.getLastTaskId());
    }
  }

  @Command(name = "delete", description = "Delete a schedule. Its tasks stay.")
  static final class Delete extends ScheduleSubcommand {
    @Override
    protected void run(Connections peers) throws IOException {
      confirm("Delete the schedule " + name + "?");
      peers.call(AdminGrpcClient.DeleteSchedule, reference());
      show(reference(), "schedule deleted");
    }
  }
}
