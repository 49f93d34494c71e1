package io.z4.server.http;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.vertx.core.json.JsonObject;
import io.z4.protocol.PushTaskRequest;
import io.z4.server.json.MessageJson;
import java.util.Base64;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

/** Long strings, which are read and written in pieces. */
class RequestJsonTest {
  private static PushTaskRequest read(String json) {
    return (PushTaskRequest) RequestJson.read(json.getBytes(UTF_8), PushTaskRequest.newBuilder());
  }

  @Test
  void everyKindOfCharacterSurvivesWhereverAPieceEnds() {
    List<String> parts =
        List.of("a", "é", "€", "🚀", "\\n", "\\\"", "\\\\", "\\u00e9", "\\uD83D\\ude80", "\\/");
    for (int seed = 0; seed < 20; seed++) {
      Random random = new Random(seed);
      StringBuilder text = new StringBuilder();
      while (text.length() < 200_000) {
        text.append(parts.get(random.nextInt(parts.size())));
      }
      String json = "{\"metadata\": {\"k\": \"" + text + "\"}, \"payload\": \"" + text + "\"}";
      String meant = new JsonObject(json).getString("payload");

      PushTaskRequest push = read(json);

      assertThat(push.getPayload().toStringUtf8()).isEqualTo(meant);
      assertThat(push.getMetadataOrThrow("k")).isEqualTo(meant);
      assertThat(new JsonObject(MessageJson.write(push)).getString("payload")).isEqualTo(meant);
    }
  }

  @Test
  void base64MayHaveItsSlashesEscaped() {
    byte[] payload = new byte[100_001];
    new Random(1).nextBytes(payload);
    String text = Base64.getEncoder().encodeToString(payload).replace("/", "\\/");

    assertThat(read("{\"payload_base64\": \"" + text + "\"}").getPayload().toByteArray())
        .isEqualTo(payload);
  }

  @Test
  void aFaultLateInALongStringIsRefused() {
    for (String end : List.of("\\ud83d\"}", "\\q\"}", "\n\"}", "\\u12\"}", "\\u1", "\\", "")) {
      assertThatThrownBy(() -> read("{\"payload\": \"" + "x".repeat(50_000) + end))
          .as(end)
          .isInstanceOf(HttpError.class);
    }
  }
}
