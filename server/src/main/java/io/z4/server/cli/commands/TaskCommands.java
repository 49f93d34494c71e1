package io.z4.server.cli.commands;

import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.Count;
import io.z4.protocol.DeleteTaskRequest;
import io.z4.protocol.GetTaskRequest;
import io.z4.protocol.ListTasksRequest;
import io.z4.protocol.QueueGrpcClient;
import io.z4.protocol.RedriveRequest;
import io.z4.protocol.RescheduleRequest;
import io.z4.protocol.Task;
import io.z4.protocol.TaskList;
import io.z4.protocol.TaskReference;
import io.z4.server.cli.input.DueTimeFlags;
import io.z4.server.cli.input.StateFlag;
import io.z4.server.cli.input.TimeParser;
import io.z4.server.cli.output.TextTable;
import io.z4.server.json.MessageJson;
import java.io.IOException;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Objects;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ArgGroup;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The commands that show and change tasks of the queue -q. */
public final class TaskCommands {
  private static final int CELL_LENGTH = 40;

  private TaskCommands() {}

  private static String payload(Task task) {
    return task.getPayload().isValidUtf8()
        ? task.getPayload().toStringUtf8()
        : "(" + task.getPayload().size() + " bytes)";
  }

  private static Instant due(Task task) {
    return TimeParser.toInstant(
        task.hasScheduleTime() ? task.getScheduleTime() : task.getCreatedAt());
  }

  private static void list(
      Subcommand command, Connections peers, ListTasksRequest.Builder request, long limit) {
    if (limit < 1) {
      throw command.usageError("--count must be at least 1");
    }
    Listing listing =
        new Listing(
            command.flags(), "ID", "STATE", "DUE", "ATTEMPT", "PRIORITY", "PAYLOAD", "LAST ERROR");
    long left = limit;
    do {
      TaskList page =
          peers.call(
              QueueGrpcClient.ListTasks,
              request
                  .setQueue(command.queueName())
                  .setPageSize((int) Math.min(left, 1000))
                  .build());
      for (Task task : page.getTasksList()) {
        listing.add(
            task,
            task.getId(),
            MessageJson.word(task.getState()),
            due(task).truncatedTo(ChronoUnit.SECONDS),
            task.getAttempt(),
            task.getPriority(),
            TextTable.shortened(payload(task), CELL_LENGTH),
            TextTable.shortened(task.getLastError(), CELL_LENGTH));
      }
      left -= page.getTasksCount();
      request.setPageToken(page.getNextPageToken());
    } while (listing.endPage(request.getPageToken()) && left > 0);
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

    @Override
    protected void run(Connections peers) {
      list(this, peers, ListTasksRequest.newBuilder().setState(StateFlag.orAll(state)), count);
    }
  }

  /** A command for one task. */
  abstract static class TaskSubcommand extends Subcommand {
    @Parameters(arity = "0..1", paramLabel = "ID", description = "The task's id.")
    @Nullable String taskId;

    final @Nullable String givenId() {
      return taskId == null ? flags().id : taskId;
    }

    final TaskReference reference() {
      return TaskReference.newBuilder()
          .setQueue(queueName())
          .setTaskId(required(givenId(), "a task's id"))
          .build();
    }

    final void show(Task task) {
      TextTable table =
          new TextTable("id", task.getId())
              .add("queue", task.getQueue())
              .add("state", MessageJson.word(task.getState()))
              .add("created", TimeParser.toInstant(task.getCreatedAt()))
              .add("due", due(task))
              .add("attempt", task.getAttempt())
              .add("last error", task.getLastError())
              .add("priority", task.getPriority())
              .add("group", task.getGroupKey())
              .add("metadata", new TreeMap<>(task.getMetadataMap()))
              .add("payload", payload(task));
      show(task, table.toString());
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
      confirm("Delete the task " + reference.getTaskId() + "?");
      peers.call(
          QueueGrpcClient.Delete, DeleteTaskRequest.newBuilder().setReference(reference).build());
      show(reference, "task deleted");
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
      description = "Make a dead task of the queue -q ready again; without an id, all of them.")
  public static final class Redrive extends TaskSubcommand {
    @Override
    protected void run(Connections peers) {
      if ("".equals(givenId())) {
        throw usageError("the id is empty; leave it out to redrive all");
      }
      RedriveRequest request =
          RedriveRequest.newBuilder()
              .setQueue(queueName())
              .setTaskId(Objects.requireNonNullElse(givenId(), ""))
              .build();
      Count count = peers.call(AdminGrpcClient.Redrive, request, Connections.LONG_TIMEOUT);
      if (givenId() != null && count.getCount() == 0) {
        throw new IllegalStateException("the queue has no dead task with that id");
      }
      show(count, count.getCount() + " redriven");
    }
  }
}
