package io.z4.server.cli.commands;

import io.vertx.core.json.JsonObject;
import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.CancelRequest;
import io.z4.protocol.Count;
import io.z4.protocol.DeleteTaskRequest;
import io.z4.protocol.GetTaskRequest;
import io.z4.protocol.ListTasksRequest;
import io.z4.protocol.MoveTasksRequest;
import io.z4.protocol.QueueGrpcClient;
import io.z4.protocol.QueueStats;
import io.z4.protocol.RedriveRequest;
import io.z4.protocol.RescheduleRequest;
import io.z4.protocol.Task;
import io.z4.protocol.TaskList;
import io.z4.protocol.TaskReference;
import io.z4.protocol.TaskState;
import io.z4.protocol.Z4Exception;
import io.z4.server.cli.input.DueTimeFlags;
import io.z4.server.cli.input.FilterFlags;
import io.z4.server.cli.input.StateFlag;
import io.z4.server.cli.input.TimeParser;
import io.z4.server.cli.output.ProgressBar;
import io.z4.server.cli.output.TextTable;
import io.z4.server.json.MessageJson;
import java.io.IOException;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ArgGroup;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** The commands that show and change tasks of the queue -q. */
public final class TaskCommands {
  private static final int CELL_LENGTH = 40;

  private TaskCommands() {}

  private static void list(
      Subcommand command, Connections peers, ListTasksRequest.Builder request, long limit) {
    if (limit < 1) {
      throw command.usageError("--count must be at least 1");
    }
    Listing listing =
        new Listing(
                command.flags(),
                "ID",
                "STATE",
                "DUE",
                "ATTEMPT",
                "PRIORITY",
                "PAYLOAD",
                "LAST ERROR",
                "KEY",
                "TENANT",
                "STAGE",
                "RESULT")
            .withOptionalColumns(4);
    request.setQueue(command.queueName());
    long listed = 0;
    try (ProgressBar bar = new ProgressBar(command.terminal())) {
      for (long pages = 1; ; pages++) {
        request.setPageSize((int) Math.min(limit - listed, 1000));
        TaskList page = peers.call(QueueGrpcClient.ListTasks, request.build());
        request.setPageToken(page.getNextPageToken());
        if (page.getTasksCount() == 0 && !page.getNextPageToken().isEmpty()) {
          bar.show("searching: " + listed + " found in " + pages + " pages");
          continue;
        }
        bar.erase();
        page.getTasksList().forEach(task -> addRow(listing, task));
        listed += page.getTasksCount();
        if (!listing.endPage(page.getNextPageToken()) || listed >= limit) {
          break;
        }
      }
    }
    if (listed == 0) {
      command.warnIfMissing(peers, request.getQueue());
    }
  }

  private static void addRow(Listing listing, Task task) {
    listing.add(
        task,
        task.getId(),
        MessageJson.word(task.getState()),
        TaskSubcommand.due(task).truncatedTo(ChronoUnit.SECONDS),
        task.getAttempt(),
        task.getPriority(),
        TextTable.shortened(TaskSubcommand.text(task.getPayload()), CELL_LENGTH),
        TextTable.shortened(task.getLastError(), CELL_LENGTH),
        task.getKey(),
        task.getTenant(),
        task.getStage(),
        TextTable.shortened(TaskSubcommand.text(task.getResult()), CELL_LENGTH));
  }

  /** Counts the tasks that a purge or a move could take. */
  static long storedTasks(QueueStats queue) {
    return queue.getReady()
        + queue.getScheduled()
        + queue.getLeased()
        + queue.getDead()
        + queue.getBlocked()
        + queue.getDone()
        + queue.getCancelled();
  }

  @Command(name = "peek", description = "Show the next tasks of the queue -q, without taking them.")
  public static final class Peek extends Subcommand {
    @Option(
        names = {"-n", "--count"},
        paramLabel = "N",
        description = "How many (default: 10).")
    int count = 10;

    @Override
    protected void run(Connections peers) {
      list(this, peers, ListTasksRequest.newBuilder().setPeek(true), count);
    }
  }

  @Command(name = "list", description = "List the tasks of the queue -q.")
  public static final class ListTasks extends Subcommand {
    @Option(names = "--state", description = "Only those that are ${COMPLETION-CANDIDATES}.")
    @Nullable StateFlag state;

    @Option(
        names = {"-n", "--count"},
        paramLabel = "N",
        description = "Stop after N tasks.")
    long count = Long.MAX_VALUE;

    @Mixin FilterFlags only = new FilterFlags();

    @Override
    protected void run(Connections peers) {
      ListTasksRequest.Builder request =
          ListTasksRequest.newBuilder().setState(StateFlag.orAll(state));
      only.filter().ifPresent(request::setFilter);
      list(this, peers, request, count);
    }
  }

  @Command(name = "get", description = "Show a task of the queue -q.")
  public static final class Get extends TaskSubcommand {
    @Override
    protected void run(Connections peers) {
      show(
          peers.call(
              QueueGrpcClient.Get, GetTaskRequest.newBuilder().setReference(reference()).build()));
    }
  }

  @Command(name = "delete", description = "Delete a task of the queue -q.")
  public static final class Delete extends TaskSubcommand {
    @Override
    protected void run(Connections peers) throws IOException {
      TaskReference reference = reference();
      confirm("Delete the task " + describe(reference) + "?");
      // A leader of release 1 does not tell whether it has deleted anything.
      boolean found = peers.version() < 2 && find(peers, reference).isPresent();
      DeleteTaskRequest request = DeleteTaskRequest.newBuilder().setReference(reference).build();
      boolean deleted = peers.call(QueueGrpcClient.Delete, request).getDeleted() || found;
      if (!deleted) {
        terminal().warn("there is no task " + describe(reference) + "; nothing was deleted");
      }
      if (flags().json) {
        JsonObject answer = new JsonObject(MessageJson.forCommandLine(reference, true));
        terminal().println(answer.put("deleted", deleted).encode());
      } else if (deleted) {
        terminal().println("task deleted");
      }
    }
  }

  @Command(
      name = "cancel",
      description = "Cancel a task of the queue -q. If it is running, its worker is asked to stop.")
  public static final class Cancel extends TaskSubcommand {
    @Override
    protected void run(Connections peers) {
      Task task =
          peers.call(
              QueueGrpcClient.Cancel, CancelRequest.newBuilder().setReference(reference()).build());
      if (task.getState() == TaskState.TASK_STATE_CANCELLED) {
        show(task, "task cancelled");
      } else if (task.getState() == TaskState.TASK_STATE_LEASED) {
        show(task, "cancel requested; the task is running");
      } else {
        throw new IllegalStateException(
            "the task " + task.getId() + " is " + MessageJson.word(task.getState()) + " already");
      }
    }
  }

  @Command(
      name = "reschedule",
      description = "Give a task of the queue -q another time; now, unless one is given.")
  public static final class Reschedule extends TaskSubcommand {
    @ArgGroup DueTimeFlags when = new DueTimeFlags();

    @Override
    protected void run(Connections peers) {
      RescheduleRequest.Builder request = RescheduleRequest.newBuilder().setReference(reference());
      Instant time = when.in == null ? when.at : Instant.now().plus(when.in);
      if (time != null) {
        request.setScheduleTime(TimeParser.toTimestamp(time));
      }
      show(peers.call(QueueGrpcClient.Reschedule, request.build()));
    }
  }

  @Command(
      name = "redrive",
      description = "Make a dead task of the queue -q ready again; without an id, all that match.")
  public static final class Redrive extends TaskSubcommand {
    @Mixin FilterFlags only = new FilterFlags();

    @Override
    protected void run(Connections peers) {
      if ("".equals(givenId())) {
        throw usageError("the id is empty; leave it out to redrive all");
      }
      boolean isOne = givenId() != null || key != null;
      RedriveRequest.Builder request = RedriveRequest.newBuilder().setQueue(queueName());
      if (isOne) {
        request.setTaskId(reference().getTaskId()).setKey(reference().getKey());
      }
      only.filter().ifPresent(request::setFilter);
      Count count =
          peers.sweep(
              AdminGrpcClient.Redrive,
              request.build(),
              terminal(),
              "redriven",
              () -> peers.stats(queueName()).getDead());
      if (isOne && count.getCount() == 0) {
        throw new IllegalStateException(whyNot(peers));
      }
      showCount(peers, queueName(), count, "redriven");
    }

    private String whyNot(Connections peers) {
      boolean isDead =
          find(peers, reference())
              .filter(task -> task.getState() == TaskState.TASK_STATE_DEAD)
              .isPresent();
      if (!isDead) {
        return "the queue has no dead task with that " + (key == null ? "id" : "key");
      }
      return "the task stays dead: an unfinished task has its key"
          + (only.filter().isPresent() ? ", or it does not match the filter" : "");
    }
  }

  @Command(
      name = "move",
      description = "Move the tasks of the queue -q that match, and are not leased, to another.")
  public static final class Move extends Subcommand {
    @Option(names = "--to", required = true, paramLabel = "QUEUE", description = "The other queue.")
    String to = "";

    @Option(
        names = "--state",
        description = "Only those that are ready, scheduled, blocked or dead.")
    @Nullable StateFlag state;

    @Mixin FilterFlags only = new FilterFlags();

    @Override
    protected void run(Connections peers) {
      MoveTasksRequest.Builder request =
          MoveTasksRequest.newBuilder()
              .setQueue(queueName())
              .setTo(to)
              .setState(StateFlag.orAll(state));
      only.filter().ifPresent(request::setFilter);
      Count count =
          peers.sweep(
              AdminGrpcClient.MoveTasks,
              request.build(),
              terminal(),
              "moved",
              () -> storedTasks(peers.stats(queueName())));
      showCount(peers, queueName(), count, "moved");
    }
  }

  private static Optional<Task> find(Connections peers, TaskReference task) {
    try {
      return Optional.of(
          peers.call(QueueGrpcClient.Get, GetTaskRequest.newBuilder().setReference(task).build()));
    } catch (Z4Exception failure) {
      if (failure.code() != Z4Exception.Code.NOT_FOUND) {
        throw failure.asRejection();
      }
      return Optional.empty();
    }
  }
}
