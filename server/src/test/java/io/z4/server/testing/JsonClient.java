package io.z4.server.testing;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.json.JsonObject;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Collectors;

/**
 * Calls one peer's JSON API. A request is a format with its arguments, in which a single quote
 * stands for a double one.
 */
@SuppressWarnings("AnnotateFormatMethod")
public final class JsonClient {
  private final HttpClient http =
      HttpClient.newBuilder()
          .version(HttpClient.Version.HTTP_1_1)
          .proxy(HttpClient.Builder.NO_PROXY)
          .build();
  private final TestPeer peer;

  public JsonClient(TestPeer peer) {
    this.peer = peer;
  }

  public JsonObject call(String method, String json, Object... arguments) {
    HttpResponse<String> answer = post(method, json.formatted(arguments));
    assertThat(answer.statusCode()).as(answer.body()).isEqualTo(200);
    return new JsonObject(answer.body());
  }

  /** Fails unless the call does. Returns such as {@code NOT_FOUND: the queue has …}. */
  public String refusal(String method, String json, Object... arguments) {
    HttpResponse<String> answer = post(method, json.formatted(arguments));
    assertThat(answer.statusCode()).as(answer.body()).isNotEqualTo(200);
    JsonObject error = new JsonObject(answer.body()).getJsonObject("error");
    return error.getString("code") + ": " + error.getString("message");
  }

  public long count(String method, String json, Object... arguments) {
    return call(method, json, arguments).getLong("count");
  }

  /** Returns the objects in one list of the answer. */
  public List<JsonObject> list(String field, String method, String json, Object... arguments) {
    return call(method, json, arguments).getJsonArray(field).stream()
        .map(JsonObject.class::cast)
        .toList();
  }

  /** {@code fields} are those of the push beside its queue. */
  public JsonObject push(String queue, String fields) {
    return call("Push", "{'queue': '%s', %s}", queue, fields).getJsonObject("task");
  }

  public JsonObject get(String queue, String key) {
    return call("Get", "{'reference': {'queue': '%s', 'key': '%s'}}", queue, key);
  }

  /** Leases the queue's next task for an hour. */
  public JsonObject receive(String queue) {
    String request =
        "{'queues': ['%s'], 'wait_millis': 30000, 'lease_millis': 3600000, 'worker': 'w'}";
    return list("tasks", "Receive", request, queue).get(0);
  }

  /** Completes or fails a leased task. {@code fields} are those beside its reference and lease. */
  public JsonObject answer(String method, JsonObject task, String fields) {
    return call(
        method,
        "{'reference': {'queue': '%s', 'task_id': '%s'}, 'lease': %d, %s}",
        task.getString("queue"),
        task.getString("id"),
        task.getLong("lease"),
        fields);
  }

  /** Makes the queue's next task dead. */
  public void kill(String queue, String error) {
    answer("Fail", receive(queue), "'permanent': true, 'error': '" + error + "'");
  }

  /** Returns the payloads of the first page of ListTasks. */
  public List<String> payloads(String json, Object... arguments) {
    return list("tasks", "ListTasks", json, arguments).stream()
        .map(task -> task.getString("payload"))
        .toList();
  }

  /** Returns these fields of an object, with a space between them. */
  public static String fields(JsonObject object, String... names) {
    return Arrays.stream(names)
        .map(name -> String.valueOf(object.getValue(name)))
        .collect(Collectors.joining(" "));
  }

  private HttpResponse<String> post(String method, String json) {
    HttpRequest request =
        HttpRequest.newBuilder(URI.create("http://127.0.0.1:" + peer.httpPort + "/api/" + method))
            .timeout(Eventually.PATIENCE)
            .POST(HttpRequest.BodyPublishers.ofString(json.replace('\'', '"')))
            .build();
    return http.sendAsync(request, HttpResponse.BodyHandlers.ofString()).join();
  }
}
