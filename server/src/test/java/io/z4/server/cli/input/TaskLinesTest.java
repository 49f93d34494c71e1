package io.z4.server.cli.input;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.Timestamp;
import io.z4.protocol.Failure;
import io.z4.protocol.OnConflict;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.Task;
import io.z4.server.json.MessageJson;
import io.z4.server.testing.Client;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TaskLinesTest {
  private static final String CLEAN =
      """
      {"payload": "zoë", "at": "2030-01-31T21:00:00Z", "metadata": {"n": 1}}
      {"queue": "other", "payload": {"price": 1.10, "ids": [12345678901234567890]}, "priority": 3}
      """;

  @TempDir Path folder;

  private List<PushTaskRequest> read(byte[] content) throws IOException {
    List<PushTaskRequest> tasks = new ArrayList<>();
    try (TaskLines lines =
        new TaskLines(
            Files.write(folder.resolve("tasks"), content),
            null,
            null,
            Client.task("q", "").build())) {
      for (PushTaskRequest task; (task = lines.next()) != null; ) {
        tasks.add(task);
      }
    }
    return tasks;
  }

  private List<String> payloads(String content) throws IOException {
    return read(content.getBytes(UTF_8)).stream()
        .map(task -> task.getPayload().toStringUtf8())
        .toList();
  }

  @Test
  void aPrintedTaskGivesItsPushAndNothingOfItsHistory() throws IOException {
    PushTaskRequest push =
        Client.task("q", "x")
            .setKey("k")
            .setOnConflict(OnConflict.ON_CONFLICT_REPLACE)
            .setKeepSeconds(0)
            .setTenant("t")
            .setStage("s")
            .addAfter("a")
            .addAfter("b")
            .setAfterFailures(true)
            .build();
    Task plain =
        Task.newBuilder()
            .setId("1")
            .setQueue("q")
            .setCreatedAt(Timestamp.getDefaultInstance())
            .build();
    Task full =
        plain.toBuilder()
            .setPayload(push.getPayload())
            .setKey("k")
            .setOnConflict(push.getOnConflict())
            .setKeepSeconds(0)
            .setTenant("t")
            .setStage("s")
            .addAllAfter(push.getAfterList())
            .setAfterFailures(true)
            .setResult(push.getPayload())
            .setFinishedAt(plain.getCreatedAt())
            .setProgress("half")
            .addFailures(Failure.getDefaultInstance())
            .build();
    String lines =
        MessageJson.forCommandLine(plain, true) + "\n" + MessageJson.forCommandLine(full, true);

    assertThat(read(lines.getBytes(UTF_8))).containsExactly(Client.task("q", "").build(), push);
  }

  @Test
  void payloadsStayAsTheyWereWritten() throws IOException {
    assertThat(payloads(CLEAN))
        .containsExactly("zoë", "{\"price\": 1.10, \"ids\": [12345678901234567890]}");
    assertThat(payloads("{\"user\": 1}\n{\"user\": 2}"))
        .containsExactly("{\"user\": 1}", "{\"user\": 2}");
    assertThat(payloads("plain \n \n{ not JSON")).containsExactly("plain ", "{ not JSON");
    assertThat(payloads("[INFO] a log\n[1, 2]")).containsExactly("[INFO] a log", "[1, 2]");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "// exported today\n{\"payload\": 1}",
        "```jsonl\n{\"payload\": 1}\n```",
        "\n[\n  {\n    \"payload\": 1\n  }\n]",
        "\n[{\"payload\": 1}, {\"payload\": 2}]"
      })
  void jsonWithSomethingAroundItIsNotTakenForText(String content) {
    assertThatThrownBy(() -> payloads(content))
        .hasMessageStartingWith("line 2: it looks like JSON")
        .hasMessageEndingWith("--format lines");
  }

  @ParameterizedTest
  @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE"})
  void anyUsualWayOfSavingGivesTheSameTasks(String charset) throws IOException {
    List<PushTaskRequest> clean = read(CLEAN.getBytes(UTF_8));

    for (String saved :
        List.of(
            CLEAN,
            "\uFEFF" + CLEAN,
            "\r\n" + CLEAN.replace("\n", "\r\n\r\n"),
            CLEAN.replace('\n', '\r').strip(),
            CLEAN.replace("T21:00:00Z", " 22:00 +01:00"))) {
      assertThat(read(saved.getBytes(charset))).isEqualTo(clean);
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "{\"payload\": ",
        "{\"paylod\": 1}",
        "{\"priority\": 1001}",
        "{\"priority\": 1e12}",
        "{\"in\": 1, \"at\": 2}",
        "{} {}",
        "{\"on_conflict\": \"merge\"}",
        "{\"after\": [[\"s\"]]}",
        "{\"after\": {}}",
        "{\"after_failures\": 1}",
        "[]",
        "{\"payload\": \"é in Latin-1\"}"
      })
  void aBadLineIsNamedByItsNumber(String line) {
    assertThatThrownBy(
            () -> read(("{\"payload\": 1}\r\n\r\n" + line).getBytes(StandardCharsets.ISO_8859_1)))
        .hasMessageStartingWith("line 3: ");
  }
}
