package io.z4.server.metrics;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Timer;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import io.z4.core.disk.Syncer;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.stream.LongStream;

/** The counters and histograms. Thread-safe. */
public final class Meters {
  /** Queues beyond this many share the empty label, which no queue can have. */
  static final int MAX_QUEUE_LABELS = 500;

  private static final Duration[] BUCKETS =
      LongStream.of(
              250, 500, 1000, 2500, 5000, 10_000, 25_000, 50_000, 100_000, 250_000, 1_000_000,
              5_000_000)
          .mapToObj(micros -> Duration.ofNanos(micros * 1000))
          .toArray(Duration[]::new);

  /** What happened to a task, and through which method. */
  public enum Flow {
    PUSH("z4.pushed.task", "Tasks stored", "Push"),
    PUSH_STREAM("z4.pushed.task", "Tasks stored", "PushStream"),
    PUSH_BATCH("z4.pushed.task", "Tasks stored", "PushBatch"),
    SCHEDULE("z4.pushed.task", "Tasks stored", "Schedule"),
    COMPLETE_PUSH("z4.pushed.task", "Tasks stored", "Complete"),
    DUPLICATE("z4.duplicate.task", "Pushes that a key or a deduplication key stopped", "Push"),
    RECEIVE("z4.pulled.task", "Tasks sent to consumers", "Receive"),
    PULL("z4.pulled.task", "Tasks sent to consumers", "Pull"),
    PULL_BATCH("z4.pulled.task", "Tasks sent to consumers", "PullBatch"),
    NACK("z4.changed.task", "Tasks changed on request", "Nack"),
    FAIL("z4.changed.task", "Tasks changed on request", "Fail"),
    RELEASE("z4.changed.task", "Tasks changed on request", "Release"),
    EXTEND("z4.changed.task", "Tasks changed on request", "Extend"),
    HEARTBEAT("z4.changed.task", "Tasks changed on request", "Heartbeat"),
    CANCEL("z4.changed.task", "Tasks changed on request", "Cancel"),
    MOVE("z4.changed.task", "Tasks changed on request", "MoveTasks"),
    /** It has the empty queue label, because a stage spans queues. */
    CANCEL_STAGE("z4.changed.task", "Tasks changed on request", "CancelStage"),
    RESCHEDULE("z4.changed.task", "Tasks changed on request", "Reschedule"),
    REDRIVE("z4.changed.task", "Tasks changed on request", "Redrive"),
    PURGE("z4.removed.task", "Tasks acked or deleted", "PurgeQueue"),
    DELETE_QUEUE("z4.removed.task", "Tasks acked or deleted", "DeleteQueue"),
    ACK("z4.removed.task", "Tasks acked or deleted", "Ack"),
    COMPLETE("z4.removed.task", "Tasks acked or deleted", "Complete"),
    DELETE("z4.removed.task", "Tasks acked or deleted", "Delete");

    private final String meter;
    private final String description;
    private final String method;

    Flow(String meter, String description, String method) {
      this.meter = meter;
      this.description = description;
      this.method = method;
    }
  }

  final PrometheusMeterRegistry registry = new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);
  private final RecentTraffic recent = new RecentTraffic();
  private final Comparisons comparisons = new Comparisons();
  private final Map<String, Map<Flow, Counter>> byQueue = new ConcurrentHashMap<>();
  private final Map<Flow, Counter> unlabelled = new ConcurrentHashMap<>();
  private final Counter pushRequests = counter("z4.create.task.request", "Push requests");
  private final Counter streamed = counter("z4.streamed.task", "Tasks sent to consumers");
  private final Timer commit =
      histogram("z4.commit.latency", "From proposing an entry to its results");
  private final Timer fsync = histogram("z4.fsync", "Time in one fsync");
  private final Timer lateness =
      histogram("z4.delivery.lateness", "From a scheduled task's time to its first delivery");

  public Meters() {
    Arrays.stream(Flow.values()).forEach(flow -> count(flow, "", 0));
  }

  public void pushRequested() {
    pushRequests.increment();
  }

  public void count(Flow flow, String queue) {
    count(flow, queue, 1);
  }

  public void count(Flow flow, String queue, long tasks) {
    Map<Flow, Counter> counters = byQueue.get(queue);
    if (counters == null && !queue.isEmpty() && byQueue.size() < MAX_QUEUE_LABELS) {
      counters = byQueue.computeIfAbsent(queue, name -> new ConcurrentHashMap<>());
    }
    String label = counters == null ? "" : queue;
    (counters == null ? unlabelled : counters)
        .computeIfAbsent(
            flow,
            first -> counter(flow.meter, flow.description, "queue", label, "method", flow.method))
        .increment((double) tasks);
    switch (flow) {
      case PULL, PULL_BATCH -> streamed.increment((double) tasks);
      case RECEIVE -> {
        streamed.increment((double) tasks);
        recent.add(queue, RecentTraffic.Series.RECEIVED, tasks, System.nanoTime());
      }
      case PUSH, PUSH_STREAM, PUSH_BATCH, SCHEDULE, COMPLETE_PUSH ->
          recent.add(queue, RecentTraffic.Series.PUSHED, tasks, System.nanoTime());
      case ACK, COMPLETE, DELETE ->
          recent.add(queue, RecentTraffic.Series.REMOVED, tasks, System.nanoTime());
      case NACK, FAIL -> recent.add(queue, RecentTraffic.Series.NACKED, tasks, System.nanoTime());
      default -> {}
    }
  }

  /**
   * Drops the series and the recent traffic of a deleted queue, and frees its label for another.
   */
  public void forget(String queue) {
    Map<Flow, Counter> counters = byQueue.remove(queue);
    if (counters != null) {
      counters.values().forEach(registry::remove);
    }
    recent.forget(queue);
  }

  /** Returns a live view. */
  Set<String> labelledQueues() {
    return byQueue.keySet();
  }

  public RecentTraffic recent() {
    return recent;
  }

  public Comparisons comparisons() {
    return comparisons;
  }

  public void committed(long nanos) {
    commit.record(nanos, TimeUnit.NANOSECONDS);
  }

  public void deliveredLate(long micros) {
    lateness.record(micros, TimeUnit.MICROSECONDS);
  }

  /** Times the syncs of open files, which are those of the log. */
  public Syncer timing(Syncer syncer) {
    return new Syncer() {
      @Override
      public void sync(Path file, FileChannel channel) throws IOException {
        long start = System.nanoTime();
        syncer.sync(file, channel);
        fsync.record(System.nanoTime() - start, TimeUnit.NANOSECONDS);
      }

      @Override
      public void sync(Path path) throws IOException {
        syncer.sync(path);
      }
    };
  }

  private Counter counter(String name, String description, String... tags) {
    return Counter.builder(name).description(description).tags(tags).register(registry);
  }

  private Timer histogram(String name, String description) {
    return Timer.builder(name)
        .description(description)
        .serviceLevelObjectives(BUCKETS)
        .register(registry);
  }
}
