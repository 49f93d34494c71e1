package io.z4.server.service.operations;

import static io.z4.server.testing.JsonClient.fields;
import static org.assertj.core.api.Assertions.assertThat;

import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.Task;
import io.z4.protocol.TransferLeaderRequest;
import io.z4.server.sql.Sql;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.JsonClient;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.sql.SQLException;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Calls go through a follower. Where it matters, there are more tasks than one step changes. */
class QueueOperationsTest {
  @RegisterExtension static final Peers PEERS = Peers.shared();

  private static List<TestPeer> members;
  private static Client client;
  private static JsonClient api;

  @BeforeAll
  static void start() {
    members = PEERS.form(2);
    client = members.get(1).client();
    api = new JsonClient(members.get(1));
  }

  private static String stats(String queue, String... names) {
    return fields(api.call("GetQueueStats", "{'queue': '%s'}", queue), names);
  }

  @Test
  void everyPartOfAFilterMustMatch() {
    api.push(
        "filtered", "'payload': 'a', 'tenant': 't', 'stage': 'filtered', 'metadata': {'x.y': '1'}");
    api.kill("filtered", "read timeout");
    api.push("filtered", "'payload': 'ab', 'tenant': 't', 'group_key': 'g'");
    api.push("filtered", "'payload': 'b'");

    Map.of(
            "'tenant': 't'", List.of("ab", "a"),
            "'tenant': ''", List.of("b"),
            "'stage': 'filtered'", List.of("a"),
            "'group_key': 'g'", List.of("ab"),
            "'error_contains': 'timeout'", List.of("a"),
            "'payload_contains': 'b', 'tenant': 't'", List.of("ab"))
        .forEach(
            (filter, found) ->
                assertThat(api.payloads("{'queue': 'filtered', 'filter': {%s}}", filter))
                    .isEqualTo(found));
    assertThat(members.get(1).http("/api/ListTasks?queue=filtered&filter.metadata.x.y=1").body())
        .containsOnlyOnce("\"payload\"")
        .contains("read timeout");
    assertThat(api.payloads("{'queue': 'filtered', 'peek': true, 'filter': {'tenant': ''}}"))
        .containsExactly("b");
    assertThat(api.count("Redrive", "{'queue': 'filtered', 'filter': {'error_contains': 'other'}}"))
        .isZero();
    assertThat(api.count("Redrive", "{'queue': 'filtered', 'filter': {'error_contains': 'time'}}"))
        .isOne();
    assertThat(api.count("PurgeQueue", "{'queue': 'filtered', 'filter': {'tenant': 't'}}"))
        .isEqualTo(2);
    assertThat(api.payloads("{'queue': 'filtered'}")).containsExactly("b");
    assertThat(
            api.refusal(
                "PurgeQueue",
                "{'queue': 'q', 'filter': {'payload_contains': '%s'}}",
                "x".repeat(4097)))
        .endsWith("filter.payload_contains has 4097 bytes, and the limit is 4096");
    assertThat(
            api.refusal(
                "PurgeQueue",
                "{'queue': 'q', 'filter': {'metadata': {'k': '%s'}}}",
                "x".repeat(17_000)))
        .endsWith("the limit is 16384");
  }

  @Test
  void aMoveKeepsIdsAndOrderAndLeavesWhatIsLeased() {
    api.push("from", "'payload': 'leased'");
    api.receive("from");
    List<Task> grouped =
        client.pushAll(600, i -> Client.task("from", "" + i).setGroupKey("g").setPriority(i % 3));
    api.push("from", "'delay_millis': 3600000");

    assertThat(api.count("MoveTasks", "{'queue': 'from', 'to': 'to'}")).isEqualTo(601);

    assertThat(api.payloads("{'queue': 'from'}")).containsExactly("leased");
    assertThat(api.count("PurgeQueue", "{'queue': 'to', 'state': 'scheduled'}")).isOne();
    assertThat(client.drain("to"))
        .map(Task::getId)
        .isEqualTo(grouped.stream().map(Task::getId).toList());
    assertThat(api.refusal("MoveTasks", "{'queue': 'from', 'to': 'from'}"))
        .contains("to must be another queue");
    assertThat(api.refusal("MoveTasks", "{'queue': 'from', 'to': 'to', 'state': 'leased'}"))
        .contains("state must be");
  }

  @Test
  void aMoveToAFullQueueSaysHowFarItCame() {
    client.pushAll(400, i -> Client.task("many", ""));
    client.configure(QueueConfig.newBuilder().setId("small").setMaxTasks(300));

    assertThat(api.refusal("MoveTasks", "{'queue': 'many', 'to': 'small'}"))
        .startsWith("RESOURCE_EXHAUSTED: the move stopped after 300 tasks");
    assertThat(stats("many", "ready")).isEqualTo("100");
  }

  @Test
  void aStageIsCountedAndCancelledAcrossQueues() {
    client.pushAll(600, i -> Client.task("chunks" + i % 2, "").setStage("import"));
    api.push("summary", "'key': 'k', 'after': ['import']");
    api.answer("Complete", api.receive("chunks0"), "'result': ''");
    api.kill("chunks1", "broken");
    String[] counts = {"pending", "done", "dead", "cancelled", "waiting"};
    assertThat(fields(api.call("GetStage", "{'stage': 'import'}"), counts))
        .isEqualTo("598 1 1 0 1");

    assertThat(api.count("CancelStage", "{'stage': 'import'}")).isEqualTo(599);

    assertThat(fields(api.call("GetStage", "{'stage': 'import'}"), counts))
        .isEqualTo("0 1 0 599 0");
    assertThat(api.get("summary", "k").getString("state")).isEqualTo("cancelled");
    assertThat(api.count("PurgeQueue", "{'queue': 'chunks1'}")).isZero();
    assertThat(api.count("PurgeQueue", "{'queue': 'chunks1', 'state': 'cancelled'}"))
        .isEqualTo(300);
    for (String method : List.of("GetStage", "CancelStage")) {
      assertThat(api.refusal(method, "{'stage': 'unknown'}"))
          .startsWith("NOT_FOUND: there is no such stage");
    }
  }

  @Test
  void aDeletedQueueLeavesNothingInAnyFigureOfAnyPeer() throws SQLException {
    api.push("doomed", "'key': 'done', 'dedup_key': 'd'");
    api.answer("Complete", api.receive("doomed"), "'result': 'kept'");
    api.push("doomed", "'key': 'cancelled'");
    api.call("Cancel", "{'reference': {'queue': 'doomed', 'key': 'cancelled'}}");
    lead(1);
    client.pushAll(900, i -> chained(i / 300).setTenant("t" + i % 300));
    for (int i = 0; i < 300; i++) {
      api.call("UpdateTenant", "{'queue': 'doomed', 'tenant': 't%d', 'weight': 2}", i);
    }
    assertThat(stats("doomed", "exists", "ready", "blocked", "done", "cancelled"))
        .isEqualTo("true 300 600 1 1");
    assertThat(members.get(1).metric("z4_queue_tasks.queue=.doomed.,state=.blocked.."))
        .isEqualTo(600);
    assertThat(members.get(1).metric("z4_queue_deliverable_tasks.queue=.doomed..")).isEqualTo(300);
    assertThat(members.get(1).metric("z4_queue_kept_tasks.queue=.doomed.*")).isEqualTo(2);

    assertThat(api.count("DeleteQueue", "{'queue': 'doomed'}")).isEqualTo(900);

    lead(0);
    assertThat(stats("doomed", "exists", "done", "cancelled")).isEqualTo("false 0 0");
    assertThat(api.list("tenants", "ListTenants", "{'queue': 'doomed'}")).isEmpty();
    assertThat(api.call("SurveyQueues", "{'search': 'doomed'}").getInteger("matches")).isZero();
    assertThat(
            api.list("queues", "SurveyQueues", "{'queue': 'doomed'}")
                .get(0)
                .getJsonObject("traffic")
                .getJsonArray("pushed"))
        .isEmpty();
    members.forEach(
        peer ->
            Eventually.passes(
                () -> assertThat(peer.http("/metrics").body()).doesNotContain("doomed")));
    try (Sql sql = Sql.to(members.get(0))) {
      assertThat(sql.row("SELECT COUNT(*) FROM queues WHERE id = 'doomed'")).isEqualTo("0");
    }
  }

  /** A member of one of a chain of stages, each of which waits for the one before. */
  private static PushTaskRequest.Builder chained(int link) {
    PushTaskRequest.Builder task = Client.task("doomed", "").setStage("link" + link);
    return link == 0 ? task : task.addAfter("link" + (link - 1));
  }

  private static void lead(int member) {
    var request = TransferLeaderRequest.newBuilder().setMemberId(members.get(member).id);
    Eventually.passes(() -> client.admin("TransferLeader", request));
    members.forEach(TestPeer::awaitHealthy);
  }
}
