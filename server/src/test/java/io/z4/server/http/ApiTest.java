package io.z4.server.http;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.z4.protocol.Task;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.util.Base64;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The JSON API, asked through a follower. */
class ApiTest {
  @RegisterExtension static final Peers PEERS = Peers.shared();

  private static TestPeer leader;
  private static Client client;
  private static Curl curl;

  @BeforeAll
  static void start() {
    List<TestPeer> members = PEERS.form(2);
    leader = members.get(0);
    client = leader.client();
    curl = new Curl(members.get(1));
  }

  @Test
  void aTaskIsPushedReadMovedAndDeleted() {
    JsonObject pushed =
        curl.call(
                "Push",
                "{'queue': 'é/..', 'payload': {'n': 12345678901234567890}, 'priority': -5,"
                    + " 'metadata': {'k': 'v'}, 'schedule_time': '2999-01-01T01:00:00+01:00'}")
            .json()
            .getJsonObject("task");
    String id = pushed.getString("id");
    String reference = "{'reference': {'queue': 'é/..', 'task_id': '" + id + "'}}";
    String url = "/api/Get?reference.queue=%C3%A9/..&reference.task_id=" + id;

    assertThat(pushed.getMap())
        .containsEntry("payload", "{\"n\": 12345678901234567890}")
        .containsEntry("state", "scheduled")
        .containsEntry("schedule_time", "2999-01-01T00:00:00Z")
        .containsEntry("priority", -5)
        .containsEntry("attempt", 0)
        .doesNotContainKey("last_retry");
    assertThat(curl.get(url).json()).isEqualTo(pushed);
    assertThat(curl.call("Reschedule", reference).json().getString("state")).isEqualTo("ready");
    Task stored = client.get(Task.newBuilder().setQueue("é/..").setId(id).build());
    assertThat(stored.getMetadataMap()).containsEntry("k", "v");
    assertThat(curl.call("Delete", reference).status()).isEqualTo(200);
    assertThat(curl.get(url).refusal()).startsWith("404 NOT_FOUND");
  }

  @Test
  void theLargestBinaryTasksComeBackWholeToManyAtOnce() {
    byte[] payload = new byte[3_999_000];
    new Random(1).nextBytes(payload);
    String encoded = Base64.getEncoder().encodeToString(payload);
    curl.call("Push", "{'queue': 'large', 'payload_base64': '" + encoded + "'}").json();

    List<CompletableFuture<Boolean>> readers =
        IntStream.range(0, 12)
            .mapToObj(
                i ->
                    CompletableFuture.supplyAsync(
                        () -> curl.get("/api/ListTasks?queue=large").body().contains(encoded),
                        work -> new Thread(work).start()))
            .toList();

    assertThat(readers).allMatch(CompletableFuture::join);
  }

  @Test
  void whatIsTooLargeIsRefusedHoweverItIsSent() {
    String huge = "{'queue': 'huge', 'payload': '" + "x".repeat(RequestBody.MAX_BYTES) + "'}";
    Curl chunked = curl.header("transfer-encoding: chunked");

    for (Curl sender : List.of(curl, curl.header("expect:"), chunked)) {
      assertThat(sender.call("Push", huge).refusal()).startsWith("413").contains("6000000");
    }
    assertThat(curl.call("Push", huge.replace("xxxx", "xxx")).refusal())
        .startsWith("400")
        .contains("the limit is 4000000");
    assertThat(curl.call("PushBatch", "{'tasks': [{}" + ",{}".repeat(300_000) + "]}").refusal())
        .contains("over 250000 fields");
    assertThat(chunked.call("Push", "{'queue': 'huge'}").status()).isEqualTo(200);
    assertThat(client.stats("huge").getReady()).isEqualTo(1);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          Push | {'queue': 'q'                          | the body is not JSON
          Push | {'queue': 'q'} {}                      | goes on after
          Push | {'queue': 'q', 'queue': 'r'}           | Duplicate field
          Push | []                                     | the body must be a JSON object
          Push | {}                                     | queue must be 1 to 255 bytes
          Push | {'queu': 'q'}                          | no field queu; the fields are request_id
          Push | {'queue': ['q']}                       | queue must be text
          Push | {'queue': '\\ud800'}                   | half of a surrogate pair
          Push | {'queue': 'q', 'priority': 1001}       | priority is 1001
          Push | {'queue': 'q', 'priority': 1.5}        | must be a whole number
          Push | {'payload_base64': '?'}                | must be base64
          Push | {'payload': 'a', 'payload_base64': ''} | another form of payload
          Push | {'tts_seconds': 1, 'delay_millis': 1}  | another form of tts_seconds
          Push | {'schedule_time': 'soon'}              | must be a time such as
          Push | {'metadata': {'k': null}}              | metadata.k must be text
          PushBatch | {'tasks': [{'queue': 'q'}, 7]}    | tasks[1] must be a JSON object
          PurgeQueue | {'queue': 'q', 'state': 'Dead'}  | one of unspecified, ready, scheduled
          PurgeQueue?state=dead | {'queue': 'q'}        | none in the URL
          UpdateQueue | {'queue': {'paused': 'yes'}}    | queue.paused is "yes", and must be true or
          SurveyQueues | {'offset': -1}                 | offset is -1
          """)
  void aBadRequestIsToldWhatIsWrong(String method, String json, String message) {
    assertThat(curl.call(method, json).refusal())
        .startsWith("400 INVALID_ARGUMENT")
        .contains(message);
  }

  @Test
  void aWriteNeedsPostAndAnUnknownMethodIsToldTheOthers() {
    assertThat(curl.get("/api/Push?queue=by-get").refusal()).startsWith("405").contains("POST");
    assertThat(curl.get("/api/Pull").refusal()).startsWith("404").contains("PushBatch");
    assertThat(curl.get("/api/GetQueue?queue=%zz").refusal()).contains("percent escape");
    assertThat(curl.get("/api/Get?reference=a&reference.queue=b").refusal()).contains("twice");
    assertThat(client.queueNames()).doesNotContain("by-get");
  }

  @Test
  void aFullQueueRefusesAlikeOnLeaderAndFollower() {
    curl.call("UpdateQueue", "{'queue': {'id': 'full', 'max_tasks': 1}}").json();
    client.push("full", "a");

    assertThat(curl.call("Push", "{'queue': 'full'}").refusal())
        .startsWith("429 RESOURCE_EXHAUSTED")
        .isEqualTo(new Curl(leader).call("Push", "{'queue': 'full'}").refusal());
  }

  @Test
  void sqlGivesEachResultWithValuesAsText() {
    client.push("sql", "héllo");

    JsonObject answer =
        curl.post(
                "/api/Query",
                "SET @a = 7; SELECT payload, @a, NULL, X'00ff' FROM tasks WHERE queue = 'sql';"
                    + " SELECT 1 AS one")
            .json();

    JsonArray results = answer.getJsonArray("results");
    assertThat(results.getJsonObject(0).getJsonArray("rows").encode())
        .isEqualTo("[[\"héllo\",\"7\",null,\"0x00ff\"]]");
    assertThat(results.getJsonObject(1).getJsonArray("columns").encode())
        .isEqualTo("[{\"name\":\"one\",\"type\":\"integer\"}]");
    assertThat(answer.getBoolean("truncated")).isFalse();
  }

  @Test
  void sqlStopsAtItsRowsAndBytes() {
    client.pushAll(1100, i -> Client.task("rows", "" + i));

    for (String width : List.of("1", "20000")) {
      Curl.Answer answer =
          curl.post(
              "/api/Query",
              "SELECT id, REPEAT('x', " + width + ") FROM tasks WHERE queue = 'rows'");
      assertThat(answer.json().getBoolean("truncated")).isTrue();
      assertThat(answer.body().length()).isLessThan(SqlJson.MAX_BYTES + 100_000);
      assertThat(answer.json().getJsonArray("results").getJsonObject(0).getJsonArray("rows"))
          .hasSizeBetween(width.equals("1") ? 1000 : 100, 1000);
    }
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          DELETE FROM tasks                                 | 1290
          SELEC 1                                           | 1064
          SET max_execution_time = 20; SELECT SLEEP(5) + 1  | 3024
          """)
  void sqlHasTheErrorsOfItsPort(String sql, int code) {
    assertThat(curl.post("/api/Query", sql).error().getInteger("sql_code")).isEqualTo(code);
  }

  @Test
  void aQueryEndsWithItsClient() {
    assertThat(curl.with("-m", "1").post("/api/Query", "SELECT SLEEP(200)").status()).isZero();

    Eventually.passes(
        () ->
            assertThat(curl.post("/api/Query", "SHOW STATUS LIKE 'Threads_connected'").body())
                .contains("[[\"Threads_connected\",\"1\"]]"));
  }
}
