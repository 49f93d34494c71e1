package io.z4.server.grpc;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Empty;
import io.z4.protocol.Ack;
import io.z4.protocol.ClusterSurvey;
import io.z4.protocol.Holdup;
import io.z4.protocol.Nack;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.QueueOrder;
import io.z4.protocol.QueueReport;
import io.z4.protocol.QueueSurvey;
import io.z4.protocol.SurveyQueuesRequest;
import io.z4.protocol.Task;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.JsonClient;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The work goes through the leader, and a follower is asked about it. */
class SurveyTest {
  @RegisterExtension static final Peers PEERS = Peers.shared();

  private static Client leader;
  private static Client follower;
  private static JsonClient api;

  @BeforeAll
  static void start() {
    List<TestPeer> members = PEERS.form(2);
    leader = members.get(0).client();
    follower = members.get(1).client();
    api = new JsonClient(members.get(1));
  }

  private static QueueSurvey survey(SurveyQueuesRequest.Builder request) {
    return follower.call("z4.Admin/SurveyQueues", request, QueueSurvey.getDefaultInstance());
  }

  private static QueueReport report(String queue) {
    return survey(SurveyQueuesRequest.newBuilder().setQueue(queue)).getQueues(0);
  }

  private static void awaitVerdict(String queue, boolean stuck, Holdup... holdups) {
    Eventually.passes(
        () ->
            assertThat(report(queue))
                .extracting(QueueReport::getStuck, QueueReport::getHoldupsList)
                .containsExactly(stuck, List.of(holdups)));
  }

  private static List<String> names(QueueSurvey survey) {
    return survey.getQueuesList().stream().map(q -> q.getStats().getConfig().getId()).toList();
  }

  private static int sum(List<Integer> steps) {
    return steps.stream().mapToInt(Integer::intValue).sum();
  }

  @Test
  void consumersOfEveryPeerCountAndAnAckEndsBeingStuck() {
    leader.pushAll(9, i -> Client.task("slots", "t"));
    awaitVerdict("slots", true, Holdup.HOLDUP_NO_CONSUMERS);

    CallStream<Ack, Task> first = leader.consume("slots", 1);
    follower.consume("slots", 2).next();
    awaitVerdict("slots", true, Holdup.HOLDUP_SLOTS_TAKEN);
    first.send(Client.ack(first.next()));
    awaitVerdict("slots", false, Holdup.HOLDUP_SLOTS_TAKEN);

    QueueReport report = report("slots");
    assertThat(report.getConsumers()).isEqualTo(2);
    assertThat(sum(report.getTraffic().getPushedList())).isEqualTo(9);
    assertThat(sum(report.getTraffic().getRemovedList())).isEqualTo(1);
    assertThat(report.getOldestReadyAgeMillis()).isBetween(1L, Duration.ofMinutes(2).toMillis());
  }

  @Test
  void aPausedQueueIsStuckOnceItHasTasksAndSaysWhenItIsFull() {
    leader.configure(QueueConfig.newBuilder().setId("paused").setPaused(true).setMaxTasks(2));
    leader.consume("paused");
    awaitVerdict("paused", false, Holdup.HOLDUP_PAUSED);
    leader.push("paused", "a");
    awaitVerdict("paused", true, Holdup.HOLDUP_PAUSED);
    leader.push("paused", "b");
    awaitVerdict("paused", true, Holdup.HOLDUP_PAUSED, Holdup.HOLDUP_FULL);
  }

  @Test
  void aRateLimitIsToldFromAGroup() {
    for (String queue : List.of("rate", "group")) {
      leader.configure(QueueConfig.newBuilder().setId(queue).setRatePerSecond(0.001));
      leader.pushAll(3, i -> Client.task(queue, "t").setGroupKey(queue.equals("rate") ? "" : "g"));
      leader.consume(queue).next();
    }

    awaitVerdict("rate", false, Holdup.HOLDUP_RATE_LIMIT);
    awaitVerdict("group", true, Holdup.HOLDUP_GROUPS);
    assertThat(report("group").getWaitingForGroup()).isEqualTo(2);
  }

  @Test
  void theLimitsOfAQueueAndOfItsTenantsAreToldApart() {
    leader.configure(
        QueueConfig.newBuilder().setId("leases").setMaxLeased(1).setRatePerSecond(1000));
    leader.configure(
        QueueConfig.newBuilder().setId("tenants").setTenantMaxLeased(1).setRatePerSecond(1000));
    for (String queue : List.of("leases", "tenants")) {
      leader.pushAll(3, i -> Client.task(queue, "t").setTenant("a"));
      leader.consume(queue).next();
    }

    awaitVerdict("leases", true, Holdup.HOLDUP_MAX_LEASED);
    awaitVerdict("tenants", true, Holdup.HOLDUP_TENANT_LIMIT);
  }

  @Test
  void blockedTasksAreStuckOnceTheirStageHasADeadMember() {
    api.push("member", "'stage': 'import'");
    api.push("waiter", "'after': ['import']");
    awaitVerdict("waiter", false, Holdup.HOLDUP_BLOCKED);

    api.kill("member", "broken");

    awaitVerdict("waiter", true, Holdup.HOLDUP_BLOCKED, Holdup.HOLDUP_DEAD_STAGE_MEMBER);
    QueueSurvey found = survey(SurveyQueuesRequest.newBuilder().setSearch("waite"));
    assertThat(found.getStuck()).isOne();
    assertThat(found.getTotal().getStats().getBlocked()).isOne();
  }

  @Test
  void aWorkerWithoutAStreamCountsBetweenItsCalls() {
    leader.pushAll(2, i -> Client.task("polled", "t"));

    api.answer("Complete", api.receive("polled"), "'result': ''");

    awaitVerdict("polled", false, Holdup.HOLDUP_SLOTS_TAKEN);
  }

  @Test
  void nacksAndDeadTasksShow() {
    leader.configure(QueueConfig.newBuilder().setId("failing").setMaxAttempts(1));
    leader.push("failing", "a");
    CallStream<Ack, Task> consumer = leader.consume("failing");
    consumer.send(Client.nack(consumer.next(), Nack.newBuilder()));

    awaitVerdict("failing", false, Holdup.HOLDUP_FAILING, Holdup.HOLDUP_DEAD_TASKS);
  }

  @Test
  void amongTenThousandQueuesTheStuckOneComesFirst() {
    leader.pushAll(10_000, i -> Client.task("Many-%05d".formatted(i), "t").setTtsSeconds(3600));
    leader.push("Many-07777", "ready");
    leader.push(Client.task("Many-00042", "t").setTtsSeconds(3600));
    var many = SurveyQueuesRequest.newBuilder().setSearch("mANY-").setPageSize(2);

    QueueSurvey first = survey(many);

    assertThat(names(first)).containsExactly("Many-07777", "Many-00000");
    assertThat(first.getMatches()).isEqualTo(10_000);
    assertThat(first.getStuck()).isEqualTo(1);
    assertThat(first.getTotal().getStats().getScheduled()).isEqualTo(10_001);
    assertThat(names(survey(many.setOrder(QueueOrder.QUEUE_ORDER_SCHEDULED))))
        .startsWith("Many-00042");
    assertThat(names(survey(many.setOrder(QueueOrder.QUEUE_ORDER_NAME).setOffset(9999))))
        .containsExactly("Many-09999");
    Eventually.holds(() -> sum(survey(many).getTotal().getTraffic().getPushedList()) == 10_002);
  }

  @Test
  void everyMemberReportsItsDisk() {
    Eventually.passes(
        () ->
            assertThat(
                    follower
                        .call(
                            "z4.Admin/SurveyCluster",
                            Empty.newBuilder(),
                            ClusterSurvey.getDefaultInstance())
                        .getDisksList())
                .filteredOn(disk -> disk.getFreeBytes() > 0 && disk.getLogBytes() > 0)
                .extracting(disk -> disk.getMemberId())
                .containsExactlyInAnyOrder("peer1", "peer2"));
  }
}
