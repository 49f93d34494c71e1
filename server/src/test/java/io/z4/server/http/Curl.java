package io.z4.server.http;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.json.JsonObject;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.util.ArrayList;
import java.util.List;

/** Asks one peer's HTTP port through curl, with the same options each time. */
final class Curl {
  /** {@code status} is 0 if there was no answer. */
  record Answer(int status, String headers, String body) {
    JsonObject json() {
      assertThat(status).as(body).isEqualTo(200);
      return new JsonObject(body);
    }

    JsonObject error() {
      return new JsonObject(body).getJsonObject("error");
    }

    /** Such as {@code 404 NOT_FOUND: the queue has …}. */
    String refusal() {
      return status + " " + error().getString("code") + ": " + error().getString("message");
    }
  }

  private final String origin;
  private final List<String> options;

  Curl(TestPeer peer) {
    this("http://127.0.0.1:" + peer.httpPort, List.of());
    Programs.need("curl");
  }

  private Curl(String origin, List<String> options) {
    this.origin = origin;
    this.options = options;
  }

  Curl with(String... more) {
    List<String> all = new ArrayList<>(options);
    all.addAll(List.of(more));
    return new Curl(origin, all);
  }

  Curl header(String line) {
    return with("-H", line);
  }

  Curl overTls() {
    return new Curl(origin.replace("http:", "https:"), options);
  }

  Answer get(String path) {
    return ask(path, "");
  }

  /** To keep tests readable, a single quote in JSON stands for a double one. */
  Answer call(String method, String json) {
    return post("/api/" + method, json.replace('\'', '"'));
  }

  Answer post(String path, String body) {
    return with("--data-binary", "@-").ask(path, body);
  }

  private Answer ask(String path, String input) {
    List<String> command =
        new ArrayList<>(List.of("curl", "-qsSg", "--noproxy", "*", "--path-as-is", "-m", "60"));
    command.addAll(List.of("-D", "/dev/stderr", "-w", "%{http_code}", origin + path));
    command.addAll(options);
    Programs.Output output = Programs.run(input, new ProcessBuilder(command));
    int end = output.out().length() - 3;
    return new Answer(
        Integer.parseInt(output.out().substring(end)),
        output.err(),
        output.out().substring(0, end));
  }
}
