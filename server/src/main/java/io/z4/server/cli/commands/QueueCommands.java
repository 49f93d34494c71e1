package io.z4.server.cli.commands;

import io.vertx.core.json.JsonObject;
import io.vertx.grpc.common.ServiceMethod;
import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.Count;
import io.z4.protocol.DeleteQueueRequest;
import io.z4.protocol.ListQueuesRequest;
import io.z4.protocol.PurgeQueueRequest;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.QueueList;
import io.z4.protocol.QueueStats;
import io.z4.protocol.UpdateQueueRequest;
import io.z4.server.cli.input.FilterFlags;
import io.z4.server.cli.input.StateFlag;
import io.z4.server.cli.input.TimeParser;
import io.z4.server.cli.output.TextTable;
import io.z4.server.json.MessageJson;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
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
  /** A leader of release 1 leaves these out, so their zeros would be untrue. */
  private static final Set<String> NEW_STATS =
      Set.of("blocked", "deliverable", "exists", "done", "cancelled");

  private static String withoutNewStats(QueueStats stats) {
    JsonObject json = new JsonObject(MessageJson.forCommandLine(stats, true));
    json.fieldNames().removeAll(NEW_STATS);
    return json.encode();
  }

  @Command(name = "queues", description = "List the queues, with their counts.")
  public static final class Queues extends Subcommand {
    @Override
    protected void run(Connections peers) {
      Listing listing =
          new Listing(flags(), "QUEUE", "READY", "SCHEDULED", "LEASED", "DEAD", "PAUSED", "BLOCKED")
              .withOptionalColumns(1);
      ListQueuesRequest.Builder request = ListQueuesRequest.newBuilder();
      do {
        QueueList page = peers.call(AdminGrpcClient.ListQueues, request.build());
        for (QueueStats queue : page.getQueuesList()) {
          listing.addJson(
              () ->
                  queue.getExists()
                      ? MessageJson.forCommandLine(queue, true)
                      : withoutNewStats(queue),
              queue.getConfig().getId(),
              queue.getReady(),
              queue.getScheduled(),
              queue.getLeased(),
              queue.getDead(),
              queue.getConfig().getPaused() ? "yes" : "no",
              queue.getBlocked() == 0 ? "" : queue.getBlocked());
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

    final QueueConfig update(Connections peers, QueueConfig.Builder changes, String... reset) {
      return peers.call(
          AdminGrpcClient.UpdateQueue,
          UpdateQueueRequest.newBuilder()
              .setQueue(changes.setId(name()))
              .addAllReset(List.of(reset))
              .build());
    }

    final <Q> Count remove(Connections peers, ServiceMethod<Count, Q> method, Q request) {
      return peers.sweep(
          method,
          request,
          terminal(),
          "removed",
          () -> TaskCommands.storedTasks(peers.stats(name())));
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
      QueueStats stats = peers.stats(name());
      TextTable table =
          settings(stats.getConfig())
              .add("ready", stats.getReady())
              .add("scheduled", stats.getScheduled())
              .add("leased", stats.getLeased())
              .add("dead", stats.getDead());
      if (peers.version() < 2) {
        terminal().println(flags().json ? withoutNewStats(stats) : table.toString());
        return;
      } else if (!stats.getExists()) {
        terminal().warn("there is no queue " + name() + "; these are the defaults");
      }
      show(
          stats,
          table
              .add("blocked", stats.getBlocked())
              .add("deliverable", stats.getDeliverable())
              .add("done", stats.getDone())
              .add("cancelled", stats.getCancelled())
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

    @Option(names = "--keep", paramLabel = "TIME", description = "How long finished tasks stay.")
    void keep(Duration time) {
      changes.setKeepSeconds(TimeParser.seconds(time));
    }

    @Option(names = "--max-run", paramLabel = "TIME", description = "An attempt then times out.")
    void maxRun(Duration time) {
      changes.setMaxRunSeconds(TimeParser.seconds(time));
    }

    @Option(
        names = "--dead-letter-queue",
        paramLabel = "QUEUE",
        description = "A task that dies becomes ready there; '' for none.")
    void deadLetterQueue(String queue) {
      changes.setDeadLetterQueue(queue);
    }

    @Option(names = "--max-leased", paramLabel = "N", description = "Leases of all consumers.")
    void maxLeased(long leases) {
      changes.setMaxLeased(leases);
    }

    @Option(names = "--tenant-max-leased", paramLabel = "N", description = "Leases of each tenant.")
    void tenantMaxLeased(long leases) {
      changes.setTenantMaxLeased(leases);
    }

    @Option(
        names = "--tenant-rate",
        paramLabel = "N",
        description = "Deliveries a second for each tenant.")
    void tenantRate(double perSecond) {
      changes.setTenantRatePerSecond(perSecond);
    }

    @Option(
        names = "--rate-burst",
        paramLabel = "N",
        description = "Deliveries at once under either rate; 0 for a second's worth.")
    void rateBurst(long deliveries) {
      changes.setRateBurst(deliveries);
    }

    @Option(
        names = "--reset",
        split = ",",
        paramLabel = "SETTING",
        description = "Put these back to their defaults, such as keep,max-run.")
    List<String> reset = new ArrayList<>();

    /** Takes a setting as its flag or as its field, whose name may end in a unit. */
    private String fieldOf(String setting) {
      String stem = setting.replaceFirst("^--", "").replace('-', '_');
      return Stream.of("", "_seconds", "_millis", "_per_second")
          .map(unit -> stem + unit)
          .filter(field -> QueueConfig.getDescriptor().findFieldByName(field) != null)
          .findFirst()
          .orElseThrow(() -> usageError("--reset names " + setting + ", which is no setting"));
    }

    private int seconds(Duration time) {
      if (TimeParser.seconds(time) > Integer.MAX_VALUE) {
        throw usageError("the time must be at most " + Integer.MAX_VALUE + " seconds");
      }
      return (int) TimeParser.seconds(time);
    }

    @Override
    protected void run(Connections peers) {
      if (changes.getAllFields().isEmpty() && reset.isEmpty()) {
        throw usageError("queue set needs a setting");
      }
      QueueConfig config =
          update(peers, changes, reset.stream().map(this::fieldOf).toArray(String[]::new));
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

    @Mixin FilterFlags only = new FilterFlags();

    @Override
    protected void run(Connections peers) throws IOException {
      PurgeQueueRequest.Builder request =
          PurgeQueueRequest.newBuilder().setQueue(name()).setState(StateFlag.orAll(state));
      only.filter().ifPresent(request::setFilter);
      confirm(
          "Remove all %stasks of %s%s?"
              .formatted(
                  state == null ? "" : state + " ",
                  name(),
                  request.hasFilter() ? " that match" : ""));
      showCount(
          peers, name(), remove(peers, AdminGrpcClient.PurgeQueue, request.build()), "purged");
    }
  }

  @Command(name = "delete", description = "Remove it, with its tasks and settings.")
  static final class Delete extends QueueSubcommand {
    @Override
    protected void run(Connections peers) throws IOException {
      confirm("Delete the queue " + name() + " and all its tasks?");
      boolean missing = peers.lacks(name());
      DeleteQueueRequest request = DeleteQueueRequest.newBuilder().setQueue(name()).build();
      Count count = remove(peers, AdminGrpcClient.DeleteQueue, request);
      if (missing && count.getCount() == 0) {
        terminal().warn("there is no queue " + name() + "; nothing was deleted");
      }
      if (!missing || count.getCount() > 0 || flags().json) {
        show(count, "queue deleted; tasks removed: " + count.getCount());
      }
    }
  }
}
