package io.z4.server.service.operations;

import static io.z4.server.testing.JsonClient.fields;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.json.JsonObject;
import io.z4.protocol.rpc.Limits;
import io.z4.server.testing.Client;
import io.z4.server.testing.JsonClient;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Every call goes through a follower. */
class TaskOperationsTest {
  @RegisterExtension static final Peers PEERS = Peers.shared();

  private static final String BY_KEY = "{'reference': {'queue': '%s', 'key': '%s'}}";

  private static TestPeer leader;
  private static JsonClient api;

  @BeforeAll
  static void start() {
    List<TestPeer> members = PEERS.form(2);
    leader = members.get(0);
    api = new JsonClient(members.get(1));
  }

  @Test
  void aTaskShowsEveryFieldOfItsPush() {
    api.push("shown", "'stage': 'shown-1'");
    api.push(
        "shown",
        "'key': 'k', 'on_conflict': 'replace', 'keep_seconds': 0, 'tenant': 't', 'stage':"
            + " 'shown-2', 'after': ['shown-1', 'shown-1'], 'after_failures': true");

    assertThat(
            fields(
                api.get("shown", "k"),
                "state",
                "on_conflict",
                "keep_seconds",
                "tenant",
                "stage",
                "after",
                "after_failures"))
        .isEqualTo("blocked replace 0 t shown-2 [\"shown-1\"] true");
    assertThat(api.push("shown", "'payload': 'plain'").fieldNames())
        .doesNotContain("keep_seconds", "finished_at");
    assertThat(api.push("shown", "'keep_seconds': " + Long.MAX_VALUE).getLong("keep_seconds"))
        .isBetween(1L << 37, 1L << 38);
  }

  @Test
  void aBadPushNamesItsField() {
    String tooLong = "é".repeat(128);
    Map.of(
            "'key': '" + tooLong + "'",
            "key must be at most 255 bytes",
            "'tenant': '" + tooLong + "'",
            "tenant must be at most 255 bytes",
            "'stage': 'a\\n'",
            "stage must be 1 to 255 bytes",
            "'after': ['a', '']",
            "after[1] must be 1 to 255 bytes",
            "'after': [" + "'a', ".repeat(100) + "'a']",
            "after has 101 stages, and the limit is 100",
            "'after_failures': true",
            "after_failures needs a stage",
            "'on_conflict': 'replace'",
            "on_conflict needs a key",
            "'keep_seconds': -1",
            "keep_seconds is -1")
        .forEach(
            (bad, fault) ->
                assertThat(
                        api.refusal(
                            "PushBatch",
                            "{'tasks': [{'queue': 'bad'}, {'queue': 'bad', %s}]}",
                            bad))
                    .startsWith("INVALID_ARGUMENT: tasks[1]." + fault));

    assertThat(
            Client.failure(
                () ->
                    leader.client().push(Client.task("bad", "").setKey("k").setOnConflictValue(9))))
        .hasMessageContaining("on_conflict is 9");
    assertThat(api.refusal("Push", "{'queue': 'bad', 'after': ['unknown']}"))
        .startsWith("NOT_FOUND");
    assertThat(leader.client().stats("bad").getExists()).isFalse();
  }

  @Test
  void aBatchTellsWhichPushesWereDuplicates() {
    JsonObject answer =
        api.call(
            "PushBatch",
            "{'tasks': [{'queue': 'batch', 'key': 'a'}, {'queue': 'batch'}, {'queue': 'batch',"
                + " 'key': 'a'}]}");

    assertThat(answer.getJsonArray("duplicates")).containsExactly(false, false, true);
    assertThat(answer.getJsonArray("task_ids").getString(2))
        .isEqualTo(api.get("batch", "a").getString("id"));
  }

  @Test
  void aKeyNamesATaskFromItsPushToItsDeletion() {
    api.push("keyed", "'key': 'k', 'delay_millis': 3600000");
    assertThat(api.call("Reschedule", BY_KEY, "keyed", "k").getString("state")).isEqualTo("ready");
    api.kill("keyed", "broken");
    assertThat(api.refusal("Reschedule", BY_KEY, "keyed", "k")).contains("is dead");
    assertThat(api.count("Redrive", "{'queue': 'keyed', 'key': 'k'}")).isOne();

    for (int i = 0; i < 2; i++) {
      assertThat(api.call("Cancel", BY_KEY, "keyed", "k").getString("state"))
          .isEqualTo("cancelled");
    }
    assertThat(leader.metric("z4_changed_task_total.method=.Cancel.,queue=.keyed..")).isOne();
    assertThat(api.refusal("Reschedule", BY_KEY, "keyed", "k"))
        .startsWith("FAILED_PRECONDITION: the task is cancelled");
    assertThat(
            fields(
                api.get("keyed", "k").getJsonArray("failures").getJsonObject(0),
                "attempt",
                "worker",
                "error"))
        .isEqualTo("1 w broken");

    assertThat(api.call("Delete", BY_KEY, "keyed", "k").getBoolean("deleted")).isTrue();
    assertThat(api.call("Delete", BY_KEY, "keyed", "k").getBoolean("deleted")).isFalse();
    for (String method : List.of("Get", "Cancel", "Reschedule")) {
      assertThat(api.refusal(method, BY_KEY, "keyed", "k"))
          .isEqualTo("NOT_FOUND: the queue has no task with that key");
    }
  }

  @Test
  void aReferenceHasEitherAnIdOrAKey() {
    for (String method : List.of("Get", "Cancel", "Reschedule", "Delete")) {
      assertThat(api.refusal(method, "{'reference': {'queue': 'q'}}"))
          .contains("reference.task_id must not be empty");
      assertThat(api.refusal(method, "{'reference': {'queue': 'q', 'key': 'k', 'task_id': '1'}}"))
          .contains("give one of them");
    }
    assertThat(api.refusal("Redrive", "{'queue': 'q', 'key': 'k', 'filter': {'tenant': ''}}"))
        .contains("only one of");
    assertThat(
            api.call("Delete", "{'reference': {'queue': 'q', 'task_id': 'no-such-id'}}")
                .getBoolean("deleted"))
        .isFalse();
  }

  @Test
  void aResultIsReadAndWrittenAsAPayloadIs() {
    Map.of("'result': {'a': [1]}", "{\"a\": [1]} null", "'result_base64': 'AAE='", "null AAE=")
        .forEach(
            (given, shown) -> {
              api.push("results", "'key': 'k'");
              api.answer("Complete", api.receive("results"), given);
              assertThat(fields(api.get("results", "k"), "state", "result", "result_base64"))
                  .isEqualTo("done " + shown);
            });
  }

  @Test
  void theLargestTaskComesBackWithItsResultAndFailures() {
    leader.client().push(Client.task("large", "p".repeat(3_999_900)).setKey("k"));
    for (int attempt = 0; attempt < 21; attempt++) {
      api.answer(
          "Fail", api.receive("large"), "'delay_millis': 0, 'error': '" + "e".repeat(4096) + "'");
    }
    api.answer(
        "Complete",
        api.receive("large"),
        "'result': '" + "r".repeat(Limits.MAX_RESULT_BYTES) + "'");

    for (JsonObject task :
        List.of(
            api.get("large", "k"),
            api.call("Cancel", BY_KEY, "large", "k"),
            api.list("tasks", "ListTasks", "{'queue': 'large', 'state': 'done'}").get(0))) {
      assertThat(task.getString("payload").length()).isEqualTo(3_999_900);
      assertThat(task.getString("result").length()).isEqualTo(Limits.MAX_RESULT_BYTES);
      assertThat(task.getJsonArray("failures").size()).isEqualTo(20);
    }
  }
}
