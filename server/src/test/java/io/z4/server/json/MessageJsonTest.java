package io.z4.server.json;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import com.google.protobuf.Timestamp;
import io.z4.protocol.Task;
import io.z4.protocol.TaskList;
import io.z4.protocol.TaskState;
import org.junit.jupiter.api.Test;

class MessageJsonTest {
  private final Task task =
      Task.newBuilder()
          .putMetadata("b", "1")
          .putMetadata("a", "2")
          .setPayload(ByteString.copyFromUtf8("hi"))
          .setCreatedAt(Timestamp.newBuilder().setSeconds(60))
          .setState(TaskState.TASK_STATE_READY)
          .build();
  private final TaskList page = TaskList.newBuilder().addTasks(task).build();

  @Test
  void httpShowsNestedZerosAndWritesTimesAndTextAsStrings() {
    assertThat(MessageJson.write(page).toString())
        .contains("\"metadata\":{\"b\":\"1\",\"a\":\"2\"},\"payload\":\"hi\"")
        .contains("\"created_at\":\"1970-01-01T00:01:00Z\",\"attempt\":0")
        .endsWith("}\n");
  }

  @Test
  void httpRenamesAFieldWhoseBytesAreNotText() {
    Task binary = task.toBuilder().setPayload(ByteString.copyFrom(new byte[] {0})).build();

    assertThat(MessageJson.write(binary).toString())
        .contains("\"payload_base64\":\"AA==\"")
        .doesNotContain("\"payload\"");
  }

  @Test
  void theCommandLineShowsZerosOnlyAtTheTopAndOnlyIfAsked() {
    String tasks =
        """
        "tasks":[{"metadata":{"a":"2","b":"1"},"payload":"aGk=","created_at":{"seconds":60},"state":"ready"}]\
        """;

    assertThat(MessageJson.forCommandLine(page, false)).isEqualTo("{" + tasks + "}");
    assertThat(MessageJson.forCommandLine(page, true))
        .isEqualTo("{" + tasks + ",\"next_page_token\":\"\"}");
  }

  @Test
  void aConstantFromANewerReleaseIsUnspecified() {
    Task newer = Task.newBuilder().setStateValue(99).build();

    assertThat(MessageJson.word(newer.getState())).isEqualTo("unspecified");
    assertThat(MessageJson.forCommandLine(newer, false)).isEqualTo("{\"state\":\"unspecified\"}");
  }
}
