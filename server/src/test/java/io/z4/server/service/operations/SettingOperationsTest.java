package io.z4.server.service.operations;

import static io.z4.server.testing.JsonClient.fields;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.json.JsonObject;
import io.z4.protocol.QueueConfig;
import io.z4.server.testing.Client;
import io.z4.server.testing.JsonClient;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class SettingOperationsTest {
  @RegisterExtension static final Peers PEERS = Peers.shared();

  private static TestPeer version1;
  private static TestPeer follower;
  private static JsonClient api;

  @BeforeAll
  static void start() {
    version1 = PEERS.createWithOldData().start().awaitHealthy();
    follower = PEERS.form(2).get(1);
    api = new JsonClient(follower);
  }

  @Test
  void theNewSettingsAreSetShownAndReset() {
    String[] names = {
      "keep_seconds",
      "max_run_seconds",
      "dead_letter_queue",
      "max_leased",
      "tenant_max_leased",
      "tenant_rate_per_second",
      "rate_burst",
      "max_in_flight"
    };
    api.call(
        "UpdateQueue",
        "{'queue': {'id': 'set', 'keep_seconds': 0, 'max_run_seconds': 2, 'dead_letter_queue':"
            + " 'dlq', 'max_leased': 3, 'tenant_max_leased': 4, 'tenant_rate_per_second': 0.5,"
            + " 'rate_burst': 6, 'max_in_flight': 7}}");
    assertThat(fields(api.call("GetQueue", "{'queue': 'set'}"), names))
        .isEqualTo("0 2 dlq 3 4 0.5 6 7");

    JsonObject reset =
        api.call(
            "UpdateQueue", "{'queue': {'id': 'set'}, 'reset': ['%s']}", String.join("', '", names));

    assertThat(fields(reset, names)).isEqualTo("null 0  0 0 0.0 0 256");
  }

  @Test
  void aBadSettingNamesItsField() {
    Map.of(
            "'dead_letter_queue': 'bad'}", "queue.dead_letter_queue must be another queue",
            "'dead_letter_queue': '\\n'}", "queue.dead_letter_queue must be 1 to 255",
            "'keep_seconds': -1}", "queue.keep_seconds is -1",
            "'tenant_rate_per_second': 'NaN'}", "queue.tenant_rate_per_second is NaN",
            "'paused': true}, 'reset': ['id']", "reset[0] must be one of ack_deadline_seconds",
            "'paused': true}, 'reset': ['paused']", "queue.paused is both given and in reset")
        .forEach(
            (bad, fault) ->
                assertThat(api.refusal("UpdateQueue", "{'queue': {'id': 'bad', %s}", bad))
                    .startsWith("INVALID_ARGUMENT: " + fault));
    Map.of(
            "'weight': 0",
            "weight is 0",
            "'weight': 10001",
            "weight is 10001",
            "'max_leased': -1",
            "max_leased is -1",
            "'rate_per_second': -1",
            "rate_per_second is -1")
        .forEach(
            (bad, fault) ->
                assertThat(api.refusal("UpdateTenant", "{'queue': 'bad', %s}", bad))
                    .startsWith("INVALID_ARGUMENT: " + fault));
    assertThat(follower.client().stats("bad").getExists()).isFalse();
  }

  @Test
  void onEitherVersionBackOffsAreCheckedAgainstTheStoredOnesAndAnAnswerCanBeSentBack() {
    for (Client client : List.of(version1.client(), follower.client())) {
      QueueConfig.Builder queue = QueueConfig.newBuilder().setId("back-off");
      assertThat(Client.failure(() -> client.configure(queue.clone().setRetryMinMillis(7_200_000))))
          .hasMessageContainingAll("INVALID_ARGUMENT", "7200000", "3600000");
      QueueConfig lowered = client.configure(queue.clone().setRetryMaxMillis(500));
      assertThat(lowered.getRetryMinMillis()).isEqualTo(500);
      assertThat(Client.failure(() -> client.configure(queue.clone().setRetryMaxMillis(499))))
          .hasMessageContaining("set both");

      assertThat(client.configure(client.config("back-off").toBuilder())).isEqualTo(lowered);
      assertThat(lowered.hasKeepSeconds()).isFalse();
    }
  }

  @Test
  void version1RefusesEveryNewMethodFieldAndState() {
    JsonClient old = new JsonClient(version1);
    for (String request :
        List.of(
            "Cancel {'reference': {'queue': 'q', 'task_id': '1'}}",
            "Get {'reference': {'queue': 'q', 'key': 'k'}}",
            "MoveTasks {'queue': 'q', 'to': 'r'}",
            "UpdateTenant {'queue': 'q'}",
            "ListTenants {'queue': 'q'}",
            "GetStage {'stage': 's'}",
            "CancelStage {'stage': 's'}",
            "UpdateQueue {'queue': {'id': 'q', 'max_leased': 0}}",
            "UpdateQueue {'queue': {'id': 'q'}, 'reset': ['paused']}",
            "Redrive {'queue': 'q', 'key': 'k'}",
            "PurgeQueue {'queue': 'q', 'filter': {'tenant': 't'}}",
            "PurgeQueue {'queue': 'q', 'state': 'blocked'}",
            "ListTasks {'queue': 'q', 'state': 'done'}")) {
      String[] parts = request.split(" ", 2);
      assertThat(old.refusal(parts[0], parts[1]))
          .as(request)
          .startsWith("FAILED_PRECONDITION")
          .contains("z4t upgrade");
    }
  }

  @Test
  void tenantsAreOverriddenAndListedAPageAtATime() {
    List.of("", "a", "a", "b").forEach(tenant -> api.push("shared", "'tenant': '" + tenant + "'"));
    api.call("UpdateTenant", "{'queue': 'shared', 'tenant': 'a', 'weight': 3, 'max_leased': 1}");
    api.call("UpdateTenant", "{'queue': 'shared', 'tenant': 'b', 'paused': true}");
    api.call("UpdateTenant", "{'queue': 'shared', 'tenant': 'c', 'rate_per_second': 2.5}");

    List<String> listed = new ArrayList<>();
    String token = "";
    do {
      JsonObject page =
          api.call("ListTenants", "{'queue': 'shared', 'page_size': 1, 'page_token': '%s'}", token);
      listed.add(
          fields(
              page.getJsonArray("tenants").getJsonObject(0),
              "tenant",
              "weight",
              "paused",
              "max_leased",
              "rate_per_second",
              "ready",
              "deliverable"));
      token = page.getString("next_page_token");
    } while (!token.isEmpty());

    assertThat(listed)
        .containsExactly(
            " 1 false null null 1 1",
            "a 3 false 1 null 2 1",
            "b 1 true null null 1 0",
            "c 1 false null 2.5 0 0");
    assertThat(follower.client().stats("shared").getDeliverable()).isEqualTo(2);
    api.call("UpdateTenant", "{'queue': 'shared', 'tenant': 'c', 'reset': true}");
    assertThat(api.list("tenants", "ListTenants", "{'queue': 'shared'}")).hasSize(3);
  }
}
