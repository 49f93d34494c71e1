package io.z4.server.cli.commands;

import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.Count;
import io.z4.protocol.DeleteQueueRequest;
import io.z4.protocol.GetQueueRequest;
import io.z4.protocol.ListQueuesRequest;
import io.z4.protocol.PurgeQueueRequest;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.QueueList;
import io.z4.protocol.QueueStats;
import io.z4.protocol.UpdateQueueRequest;
import io.z4.server.cli.input.StateFlag;
import io.z4.server.cli.input.TimeParser;
import io.z4.server.cli.output.TextTable;
import java.io.IOException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    name = "queue",
    description = "Show or change one queue.",
    subcommands = {
      QueueCommands.Show.class,
      QueueCommands.Configure.class,
      QueueCommands.Pause.class,
      QueueCommands.Resume.class,
      QueueCommands.Purge.class,
      QueueCommands.Delete.class
    })
public final class QueueCommands {
  @Command(name = "queues", description = "List the queues, with their counts.")
  public static final class Queues extends Subcommand {
    @Override
    protected void run(Connections peers) {
      Listing listing =
          new Listing(flags(), "QUEUE", "READY", "SCHEDULED", "LEASED", "DEAD", "PAUSED");
      ListQueuesRequest.Builder request = ListQueuesRequest.newBuilder();
      do {
        QueueList page = peers.call(AdminGrpcClient.ListQueues, request.build());
        for (QueueStats queue : page.getQueuesList()) {
          listing.add(
              queue,
              queue.getConfig().getId(),
              queue.getReady(),
              queue.getScheduled(),
              queue.getLeased(),
              queue.getDead(),
              queue.getConfig().getPaused() ? "yes" : "no");
        }
        request.setPageToken(page.getNextPageToken());
      } while (listing.endPage(request.getPageToken()));
    }
  }

  /** A command for one queue. */
  abstract static class QueueSubcommand extends Subcommand {
    @Parameters(
        arity = "0..1",
        paramLabel = "QUEUE",
        description = "The queue, unless -q names it.")
    @Nullable String argument;

    final String name() {
      if (argument != null && flags().queue != null && !argument.equals(flags().queue)) {
        throw usageError("two queues are named: " + argument + " and " + flags().queue);
      }
      return argument == null ? queueName() : argument;
    }

    final QueueConfig update(Connections peers, QueueConfig.Builder changes) {
      return peers.call(
          AdminGrpcClient.UpdateQueue,
          UpdateQueueRequest.newBuilder().setQueue(changes.setId(name())).build());
    }

    final TextTable settings(QueueConfig config) {
      TextTable table = new TextTable("queue", config.getId());
      config.toBuilder()
          .clearId()
          .getAllFields()
          .forEach((field, value) -> table.add(field.getName(), value));
      return table;
    }
  }

  @Command(name = "show", description = "Show its settings and counts.")
  static final class Show extends QueueSubcommand {
    @Override
    protected void run(Connections peers) {
      QueueStats stats =
          peers.call(
              AdminGrpcClient.GetQueueStats, GetQueueRequest.newBuilder().setQueue(name()).build());
      show(
          stats,
          settings(stats.getConfig())
              .add("ready", stats.getReady())
              .add("scheduled", stats.getScheduled())
              .add("leased", stats.getLeased())
              .add("dead", stats.getDead())
              .toString());
    }
  }

  @Command(
      name = "set",
      description = "Change the settings that are given. 0 switches a limit off.")
  static final class Configure extends QueueSubcommand {
    private final QueueConfig.Builder changes = QueueConfig.newBuilder();

    @Option(names = "--ack-deadline", paramLabel = "TIME", description = "How long a lease lasts.")
    void ackDeadline(Duration time) {
      if (time.isZero()) {
        throw usageError("--ack-deadline must be at least 1s");
      }
      changes.setAckDeadlineSeconds(seconds(time));
    }

    @Option(
        names = "--max-attempts",
        paramLabel = "N",
        description = "After this many deliveries, a task is dead.")
    void maxAttempts(int attempts) {
      changes.setMaxAttempts(attempts);
    }

    @Option(names = "--retry-min", paramLabel = "TIME", description = "The first back-off.")
    void retryMin(Duration time) {
      changes.setRetryMinMillis(time.toMillis());
    }

    @Option(names = "--retry-max", paramLabel = "TIME", description = "The longest back-off.")
    void retryMax(Duration time) {
      changes.setRetryMaxMillis(time.toMillis());
    }

    @Option(
        names = "--dedup-window",
        paramLabel = "TIME",
        description = "How long a deduplication key counts.")
    void dedupWindow(Duration time) {
      changes.setDedupWindowSeconds(seconds(time));
    }

    @Option(names = "--rate", paramLabel = "N", description = "Deliveries a second, such as 0.1.")
    void rate(double perSecond) {
      changes.setRatePerSecond(perSecond);
    }

    @Option(
        names = "--max-tasks",
        paramLabel = "N",
        description = "With this many tasks, pushes are refused.")
    void maxTasks(long tasks) {
      changes.setMaxTasks(tasks);
    }

    @Option(names = "--max-in-flight", paramLabel = "N", description = "Leases of one consumer.")
    void maxInFlight(int leases) {
      changes.setMaxInFlight(leases);
    }

    private int seconds(Duration time) {
      if (TimeParser.seconds(time) > Integer.MAX_VALUE) {
        throw usageError("the time must be at most " + Integer.MAX_VALUE + " seconds");
      }
      return (int) TimeParser.seconds(time);
    }

    @Override
    protected void run(Connections peers) {
      if (changes.getAllFields().isEmpty()) {
        throw usageError("queue set needs a setting");
      }
      QueueConfig config = update(peers, changes);
      show(config, settings(config).toString());
    }
  }

  @Command(name = "pause", description = "Deliver nothing, and go on taking pushes.")
  static final class Pause extends QueueSubcommand {
    @Override
    protected void run(Connections peers) {
      show(update(peers, QueueConfig.newBuilder().setPaused(true)), "queue paused");
    }
  }

  @Command(name = "resume", description = "Deliver again.")
  static final class Resume extends QueueSubcommand {
    @Override
    protected void run(Connections peers) {
      show(update(peers, QueueConfig.newBuilder().setPaused(false)), "queue resumed");
    }
  }

  @Command(name = "purge", description = "Remove its tasks.")
  static final class Purge extends QueueSubcommand {
    @Option(names = "--state", description = "Only those that are ${COMPLETION-CANDIDATES}.")
    @Nullable StateFlag state;

    @Override
    protected void run(Connections peers) throws IOException {
      confirm("Remove all " + (state == null ? "" : state + " ") + "tasks of " + name() + "?");
      Count count =
          peers.call(
              AdminGrpcClient.PurgeQueue,
              PurgeQueueRequest.newBuilder()
                  .setQueue(name())
                  .setState(StateFlag.orAll(state))
                  .build(),
              Connections.LONG_TIMEOUT);
      show(count, count.getCount() + " purged");
    }
  }

  @Command(name = "delete", description = "Remove it, with its tasks and settings.")
  static final class Delete extends QueueSubcommand {
    @Override
    protected void run(Connections peers) throws IOException {
      confirm("Delete the queue " + name() + " and all its tasks?");
      Count count =
          peers.call(
              AdminGrpcClient.DeleteQueue,
              DeleteQueueRequest.newBuilder().setQueue(name()).build(),
              Connections.LONG_TIMEOUT);
      show(count, "queue deleted; tasks removed: " + count.getCount());
    }
  }
}
