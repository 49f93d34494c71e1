package io.z4.server.metrics;

import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MultiGauge;
import io.micrometer.core.instrument.MultiGauge.Row;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.binder.jvm.JvmGcMetrics;
import io.micrometer.core.instrument.binder.jvm.JvmMemoryMetrics;
import io.micrometer.core.instrument.binder.jvm.JvmThreadMetrics;
import io.micrometer.core.instrument.binder.system.FileDescriptorMetrics;
import io.micrometer.core.instrument.binder.system.ProcessorMetrics;
import io.micrometer.core.instrument.binder.system.UptimeMetrics;
import io.z4.core.disk.DiskSpace;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.Setting;
import io.z4.core.raft.cluster.PeerStatus;
import io.z4.core.raft.cluster.Program;
import io.z4.core.raft.node.RaftPeer;
import io.z4.core.replica.Replica;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import java.util.function.ToLongFunction;
import org.slf4j.LoggerFactory;

/** The gauges, which are read from the peer at each scrape. Thread-safe. */
public final class Scraper implements AutoCloseable {
  /** If the apply thread is busy for longer than this, a scrape shows the previous depths. */
  private static final long DEPTH_WAIT_SECONDS = 2;

  /** The queues that share one label: a single queue, or all that have no label of their own. */
  private record Depth(
      String label, List<QueueStatus> queues, boolean paused, long readySinceMicros) {
    long sum(ToLongFunction<QueueStatus> count) {
      return queues.stream().mapToLong(count).sum();
    }
  }

  private final Meters meters;
  private final RaftPeer peer;
  private final Replica replica;
  private final JvmGcMetrics gcMetrics = new JvmGcMetrics();
  private final MultiGauge tasks;
  private final MultiGauge kept;
  private final MultiGauge deliverable;
  private final MultiGauge ages;
  private final MultiGauge pauses;
  private final AtomicInteger schedules = new AtomicInteger();
  private final MultiGauge lags;
  private final MultiGauge reachable;
  private final MultiGauge programs;

  public Scraper(Meters meters, RaftPeer peer, Replica replica, DiskSpace space) {
    this.meters = meters;
    this.peer = peer;
    this.replica = replica;
    gauge("z4.is.leader", "1 on the leader", () -> peer.status().isLeader() ? 1 : 0);
    gauge("z4.has.leader", "1 if a leader is known", () -> peer.status().leader() == null ? 0 : 1);
    gauge("z4.raft.term", "The Raft term", () -> peer.status().term());
    gauge("z4.received.log.count", "Entries handed to the state machine", replica::receivedEntries);
    gauge("z4.applied.log.count", "Entries applied", replica::appliedEntries);
    gauge(
        "z4.last.db.gc",
        "Unix time of the last store collection",
        () -> replica.lastCollectionMillis() / 1000);
    gauge(
        "z4.last.fsm.snapshot",
        "Unix time of the last checkpoint",
        () -> peer.lastCheckpointMillis() / 1000);
    gauge(
        "z4.last.scrub", "Unix time of the last clean scrub", () -> peer.lastScrubMillis() / 1000);
    gauge("z4.last.damage", "Unix time of the last damage", () -> peer.lastDamageMillis() / 1000);
    Comparisons comparisons = meters.comparisons();
    gauge(
        "z4.last.comparison",
        "Unix time of the last comparison of all replicas' digests",
        () -> comparisons.lastCompleteMillis() / 1000);
    gauge("z4.replicas.differ", "1 if their digests differ", () -> comparisons.differ() ? 1 : 0);
    gauge("z4.store.bytes", "Size of the store", replica::diskBytes);
    gauge("z4.log.bytes", "Size of the log", peer::logBytes);
    gauge("z4.disk.free.bytes", "Free space under the data folder", space::freeBytes);
    gauge("z4.disk.low", "1 while the disk is too full for pushes", () -> space.isLow() ? 1 : 0);
    tasks = multiGauge("z4.queue.tasks", "Unfinished tasks by queue and state");
    kept = multiGauge("z4.queue.kept.tasks", "Finished tasks that are kept, by queue and state");
    deliverable =
        multiGauge(
            "z4.queue.deliverable.tasks", "Ready tasks that no pause, group or limit holds back");
    ages =
        multiGauge(
            "z4.queue.oldest.ready.age.seconds", "How long the oldest ready task has waited");
    pauses = multiGauge("z4.queue.paused", "1 while a queue is paused");
    gauge("z4.schedules", "Schedules", schedules::get);
    lags = multiGauge("z4.follower.lag.entries", "Committed entries that a follower lacks");
    reachable = multiGauge("z4.follower.reachable", "1 if the leader hears from a follower");
    gauge("z4.cluster.version", "The cluster's version", () -> peer.status().version());
    gauge(
        "z4.upgrade.due",
        "1 once every member knows a higher cluster version",
        () -> peer.status().isUpgradeDue() ? 1 : 0);
    programs =
        multiGauge(
            "z4.member.highest.version",
            "The highest cluster version that a member's release knows");
    List.of(
            gcMetrics,
            new JvmMemoryMetrics(),
            new JvmThreadMetrics(),
            new ProcessorMetrics(),
            new FileDescriptorMetrics(),
            new UptimeMetrics())
        .forEach(binder -> binder.bindTo(meters.registry));
  }

  /** Returns Prometheus text. It blocks. */
  public synchronized String scrape() throws InterruptedException, ExecutionException {
    CompletableFuture<List<Depth>> depths = new CompletableFuture<>();
    peer.onApplyThread(() -> schedules.set(replica.read(QueueMachine::scheduleCount)));
    peer.onApplyThread(this::forgetDeletedQueues);
    peer.onApplyThread(() -> depths.complete(replica.read(Scraper::depths)));
    try {
      showDepths(depths.get(DEPTH_WAIT_SECONDS, TimeUnit.SECONDS));
    } catch (TimeoutException e) {
      LoggerFactory.getLogger(Scraper.class).debug("The queue depths of this scrape are old");
    }
    showFollowers(peer.status());
    showPrograms(peer.status());
    return meters.registry.scrape();
  }

  /** A peer that led earlier has counters of the queues that a later leader has deleted. */
  private void forgetDeletedQueues() {
    for (String queue : meters.labelledQueues()) {
      if (!replica.read(machine -> machine.queue(queue)).exists()) {
        meters.forget(queue);
      }
    }
  }

  /** The fullest queues get a label each, and all the others share the empty label. */
  private static List<Depth> depths(QueueMachine machine) {
    List<QueueStatus> queues =
        machine.queues("", QueueMachine.MAX_QUEUES, Micros.of(Instant.now()));
    queues.sort(
        Comparator.<QueueStatus>comparingLong(queue -> -queue.tasks())
            .thenComparingLong(queue -> -queue.done() - queue.cancelled()));
    List<Depth> depths = new ArrayList<>();
    int named = Math.min(queues.size(), Meters.MAX_QUEUE_LABELS);
    for (QueueStatus queue : queues.subList(0, named)) {
      boolean paused = Setting.PAUSED.in(queue.settings()) != 0;
      long since = machine.readySinceMicros(queue.name());
      depths.add(new Depth(queue.name(), List.of(queue), paused, since));
    }
    if (named < queues.size()) {
      depths.add(new Depth("", queues.subList(named, queues.size()), false, Micros.NEVER));
    }
    return depths;
  }

  private void showDepths(List<Depth> depths) {
    long nowMicros = Micros.of(Instant.now());
    List<Row<?>> taskRows = new ArrayList<>();
    List<Row<?>> keptRows = new ArrayList<>();
    List<Row<?>> deliverableRows = new ArrayList<>();
    List<Row<?>> ageRows = new ArrayList<>();
    List<Row<?>> pauseRows = new ArrayList<>();
    for (Depth depth : depths) {
      Tags queue = Tags.of("queue", depth.label);
      taskRows.add(Row.of(queue.and("state", "ready"), depth.sum(QueueStatus::ready)));
      taskRows.add(Row.of(queue.and("state", "scheduled"), depth.sum(QueueStatus::scheduled)));
      taskRows.add(Row.of(queue.and("state", "leased"), depth.sum(QueueStatus::leased)));
      taskRows.add(Row.of(queue.and("state", "dead"), depth.sum(QueueStatus::dead)));
      taskRows.add(Row.of(queue.and("state", "blocked"), depth.sum(QueueStatus::blocked)));
      keptRows.add(Row.of(queue.and("state", "done"), depth.sum(QueueStatus::done)));
      keptRows.add(Row.of(queue.and("state", "cancelled"), depth.sum(QueueStatus::cancelled)));
      deliverableRows.add(Row.of(queue, depth.sum(QueueStatus::deliverable)));
      pauseRows.add(Row.of(queue, depth.paused ? 1 : 0));
      ageRows.add(Row.of(queue, Math.max(0, nowMicros - depth.readySinceMicros) / 1e6));
    }
    tasks.register(taskRows, true);
    kept.register(keptRows, true);
    deliverable.register(deliverableRows, true);
    ages.register(ageRows, true);
    pauses.register(pauseRows, true);
  }

  private void showFollowers(PeerStatus status) {
    List<Row<?>> lagRows = new ArrayList<>();
    List<Row<?>> reachableRows = new ArrayList<>();
    for (PeerStatus.MemberStatus member : status.members()) {
      if (status.isLeader() && !member.member().equals(status.self())) {
        Tags follower = Tags.of("peer", member.member().id());
        lagRows.add(Row.of(follower, member.lag()));
        reachableRows.add(Row.of(follower, member.reachable() ? 1 : 0));
      }
    }
    lags.register(lagRows, true);
    reachable.register(reachableRows, true);
  }

  private void showPrograms(PeerStatus status) {
    List<Row<?>> rows = new ArrayList<>();
    for (PeerStatus.MemberStatus member : status.members()) {
      Program program = member.program();
      if (program != null) {
        Tags tags = Tags.of("peer", member.member().id(), "release", program.release());
        rows.add(Row.of(tags, program.highestVersion()));
      }
    }
    programs.register(rows, true);
  }

  private void gauge(String name, String description, Supplier<Number> value) {
    Gauge.builder(name, value).description(description).register(meters.registry);
  }

  private MultiGauge multiGauge(String name, String description) {
    return MultiGauge.builder(name).description(description).register(meters.registry);
  }

  @Override
  public void close() {
    gcMetrics.close();
  }
}
