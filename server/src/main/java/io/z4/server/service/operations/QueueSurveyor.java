package io.z4.server.service.operations;

import io.vertx.core.Future;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.QueueStatus;
import io.z4.protocol.QueueReport;
import io.z4.protocol.QueueStats;
import io.z4.protocol.QueueSurvey;
import io.z4.protocol.SurveyQueuesRequest;
import io.z4.protocol.Traffic;
import io.z4.server.delivery.Demand;
import io.z4.server.error.ServiceException;
import io.z4.server.leader.Leadership;
import io.z4.server.metrics.RecentTraffic;
import io.z4.server.metrics.RecentTraffic.Counts;
import io.z4.server.metrics.RecentTraffic.Series;
import io.z4.server.service.LeaderCall;
import io.z4.server.service.LocalPeer;
import io.z4.server.service.Operation;
import io.z4.server.service.operations.QueueDiagnosis.Details;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/**
 * One call of {@code SurveyQueues}. The apply thread only copies the counts, and later reads the
 * ages of one page; a worker thread searches and sorts.
 */
final class QueueSurveyor implements Operation.Rule<QueueSurvey> {
  private static final int STEPS_IN_A_MINUTE = 60_000 / RecentTraffic.STEP_MILLIS;

  /**
   * Looking for a dead member of a stage reads the store, so a survey does it for only this many.
   */
  private static final int MAX_BLOCKED_QUEUES = 200;

  /** {@code details} leaves out the queues that have none. */
  private record Copy(List<QueueStatus> queues, Map<String, Details> details) {}

  /** The smaller rank comes first. */
  private record Ranked(QueueDiagnosis diagnosis, long rank) {}

  private final LocalPeer peer;
  private final RecentTraffic traffic;
  private final SurveyQueuesRequest request;
  private final String search;
  private final int pageSize;
  private final ToLongFunction<QueueDiagnosis> rank;

  QueueSurveyor(SurveyQueuesRequest request, LocalPeer peer) {
    this.peer = peer;
    traffic = peer.parts().meters().recent();
    this.request = request;
    if (!request.getQueue().isEmpty()) {
      Requests.name("queue", request.getQueue());
    }
    if (!request.getSearch().isEmpty()) {
      Requests.name("search", request.getSearch());
    }
    Requests.notNegative("offset", request.getOffset());
    search = request.getSearch().toLowerCase(Locale.ROOT);
    pageSize = Requests.pageSize(request.getPageSize(), 100);
    rank =
        switch (request.getOrder()) {
          case QUEUE_ORDER_UNSPECIFIED -> QueueSurveyor::rankByTrouble;
          case QUEUE_ORDER_NAME -> diagnosis -> 0;
          case QUEUE_ORDER_READY -> diagnosis -> -diagnosis.status().ready();
          case QUEUE_ORDER_SCHEDULED -> diagnosis -> -diagnosis.status().scheduled();
          case QUEUE_ORDER_LEASED -> diagnosis -> -diagnosis.status().leased();
          case QUEUE_ORDER_DEAD -> diagnosis -> -diagnosis.status().dead();
          case UNRECOGNIZED -> throw ServiceException.invalid("order must be one of QueueOrder");
        };
  }

  private static long rankByTrouble(QueueDiagnosis diagnosis) {
    long trouble = diagnosis.isStuck() ? 2 : diagnosis.holdups().isEmpty() ? 0 : 1;
    return -((trouble << 60) + diagnosis.status().ready());
  }

  @Override
  public Future<QueueSurvey> run(LeaderCall call) {
    Leadership leadership = call.leadership();
    return leadership.barrier().compose(index -> call.inTurn(() -> survey(leadership)));
  }

  private Future<QueueSurvey> survey(Leadership leadership) {
    return leadership
        .readLocally(this::copy)
        .compose(
            copy -> {
              Map<String, Demand> demands = leadership.demands();
              return peer.loop()
                  .adopt(
                      CompletableFuture.supplyAsync(() -> select(copy, demands), peer.workers()));
            })
        .compose(page -> leadership.readLocally(machine -> withAges(page, machine)));
  }

  private Copy copy(QueueMachine machine) {
    List<QueueStatus> queues =
        request.getQueue().isEmpty()
            ? machine.queues("", QueueMachine.MAX_QUEUES)
            : List.of(machine.queue(request.getQueue()));
    Map<String, Details> all = new HashMap<>();
    int readsLeft = MAX_BLOCKED_QUEUES;
    for (QueueStatus queue : queues) {
      String name = queue.name();
      boolean reads = readsLeft > 0 && queue.blocked() > 0 && matchesSearch(queue);
      readsLeft -= reads ? 1 : 0;
      if (reads || queue.ready() > 0) {
        Details details =
            new Details(
                machine.waitingForGroup(name),
                machine.waitingForTenant(name),
                machine.received(name),
                reads && machine.waitsOnDeadMember(name));
        if (!details.equals(Details.NONE)) {
          all.put(name, details);
        }
      }
    }
    return new Copy(queues, all);
  }

  private boolean matchesSearch(QueueStatus queue) {
    return queue.name().toLowerCase(Locale.ROOT).contains(search);
  }

  /** An earlier leader may still hold the traffic of a queue that has since been deleted. */
  private @Nullable Counts trafficOf(QueueStatus queue, long nowNanos) {
    return queue.exists() ? traffic.of(queue.name(), nowNanos) : null;
  }

  private QueueSurvey.Builder select(Copy copy, Map<String, Demand> demands) {
    long nowNanos = System.nanoTime();
    List<Ranked> matches = new ArrayList<>();
    Counts allTraffic = new Counts();
    for (QueueStatus queue : copy.queues) {
      if (matchesSearch(queue)) {
        Counts counts = trafficOf(queue, nowNanos);
        if (counts != null) {
          allTraffic.add(counts);
        }
        QueueDiagnosis diagnosis =
            new QueueDiagnosis(
                queue,
                copy.details.getOrDefault(queue.name(), Details.NONE),
                demands.getOrDefault(queue.name(), Demand.NONE),
                counts == null ? 0 : counts.inLast(STEPS_IN_A_MINUTE, Series.REMOVED),
                counts == null ? 0 : counts.inLast(STEPS_IN_A_MINUTE, Series.NACKED),
                counts == null ? 0 : counts.inLast(STEPS_IN_A_MINUTE, Series.RECEIVED));
        matches.add(new Ranked(diagnosis, rank.applyAsLong(diagnosis)));
      }
    }
    // The sort is stable, and the queues came in the order of their names.
    matches.sort(Comparator.comparingLong(Ranked::rank));
    QueueSurvey.Builder page =
        QueueSurvey.newBuilder()
            .setMatches(matches.size())
            .setStuck((int) sum(matches, diagnosis -> diagnosis.isStuck() ? 1 : 0))
            .setTotal(total(matches).setTraffic(traffic(allTraffic)));
    matches.stream()
        .skip(request.getOffset())
        .limit(pageSize)
        .forEach(match -> page.addQueues(report(match.diagnosis, nowNanos)));
    return page;
  }

  private static QueueReport.Builder total(List<Ranked> matches) {
    return QueueReport.newBuilder()
        .setConsumers((int) sum(matches, diagnosis -> diagnosis.demand().consumers()))
        .setStats(
            QueueStats.newBuilder()
                .setReady(sum(matches, diagnosis -> diagnosis.status().ready()))
                .setScheduled(sum(matches, diagnosis -> diagnosis.status().scheduled()))
                .setLeased(sum(matches, diagnosis -> diagnosis.status().leased()))
                .setDead(sum(matches, diagnosis -> diagnosis.status().dead()))
                .setBlocked(sum(matches, diagnosis -> diagnosis.status().blocked()))
                .setDeliverable(sum(matches, diagnosis -> diagnosis.status().deliverable()))
                .setDone(sum(matches, diagnosis -> diagnosis.status().done()))
                .setCancelled(sum(matches, diagnosis -> diagnosis.status().cancelled())));
  }

  private static long sum(List<Ranked> matches, ToLongFunction<QueueDiagnosis> figure) {
    return matches.stream().map(Ranked::diagnosis).mapToLong(figure).sum();
  }

  private QueueReport.Builder report(QueueDiagnosis diagnosis, long nowNanos) {
    return QueueReport.newBuilder()
        .setStats(Replies.stats(diagnosis.status(), peer.version()))
        .setConsumers(diagnosis.demand().consumers())
        .setFreeSlots(diagnosis.demand().freeSlots())
        .setWaitingForGroup(diagnosis.details().waitingForGroup())
        .setTraffic(traffic(trafficOf(diagnosis.status(), nowNanos)))
        .addAllHoldups(diagnosis.holdups())
        .setStuck(diagnosis.isStuck());
  }

  private static Traffic.Builder traffic(@Nullable Counts counts) {
    Traffic.Builder traffic = Traffic.newBuilder().setStepMillis(RecentTraffic.STEP_MILLIS);
    return counts == null
        ? traffic
        : traffic
            .addAllPushed(counts.of(Series.PUSHED))
            .addAllRemoved(counts.of(Series.REMOVED))
            .addAllNacked(counts.of(Series.NACKED));
  }

  private static QueueSurvey withAges(QueueSurvey.Builder page, QueueMachine machine) {
    Instant now = Instant.now();
    for (QueueReport.Builder report : page.getQueuesBuilderList()) {
      long sinceMicros = machine.readySinceMicros(report.getStats().getConfig().getId());
      report.setOldestReadyAgeMillis(Math.max(0, Micros.of(now) - sinceMicros) / 1000);
    }
    return page.setTime(Replies.time(now)).build();
  }
}
