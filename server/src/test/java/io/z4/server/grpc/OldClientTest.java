package io.z4.server.grpc;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import com.google.protobuf.DescriptorProtos.DescriptorProto;
import com.google.protobuf.DescriptorProtos.FieldDescriptorProto;
import com.google.protobuf.DescriptorProtos.FileDescriptorProto;
import com.google.protobuf.Descriptors;
import com.google.protobuf.Descriptors.FileDescriptor;
import com.google.protobuf.DynamicMessage;
import com.google.protobuf.Message;
import com.google.protobuf.TextFormat;
import io.z4.server.testing.Client;
import io.z4.server.testing.Peers;
import java.io.IOException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A client that is built from the field numbers of v0.2, and from none of our .proto files. */
class OldClientTest {
  @RegisterExtension final Peers peers = Peers.inProcess();

  /** Each field is a name, a number and a type. */
  private static DescriptorProto.Builder message(String name, Object... fields) {
    DescriptorProto.Builder message = DescriptorProto.newBuilder().setName(name);
    for (int i = 0; i < fields.length; i += 3) {
      var field =
          message.addFieldBuilder().setName((String) fields[i]).setNumber((int) fields[i + 1]);
      if (fields[i + 2] instanceof FieldDescriptorProto.Type type) {
        field.setType(type);
      } else {
        field.setType(FieldDescriptorProto.Type.TYPE_MESSAGE).setTypeName((String) fields[i + 2]);
      }
    }
    return message;
  }

  private static FileDescriptor oldApi() throws Descriptors.DescriptorValidationException {
    var file =
        FileDescriptorProto.newBuilder()
            .setSyntax("proto3")
            .addMessageType(
                message(
                    "Task",
                    "id",
                    1,
                    FieldDescriptorProto.Type.TYPE_STRING,
                    "queue",
                    2,
                    FieldDescriptorProto.Type.TYPE_STRING,
                    "payload",
                    4,
                    FieldDescriptorProto.Type.TYPE_BYTES))
            .addMessageType(
                message(
                    "Push",
                    "queue",
                    2,
                    FieldDescriptorProto.Type.TYPE_STRING,
                    "async",
                    3,
                    FieldDescriptorProto.Type.TYPE_BOOL,
                    "payload",
                    5,
                    FieldDescriptorProto.Type.TYPE_BYTES,
                    "tts_seconds",
                    7,
                    FieldDescriptorProto.Type.TYPE_INT64))
            .addMessageType(message("Pushed", "task", 1, "Task"))
            .addMessageType(
                message(
                    "Reference",
                    "queue",
                    1,
                    FieldDescriptorProto.Type.TYPE_STRING,
                    "task_id",
                    2,
                    FieldDescriptorProto.Type.TYPE_STRING))
            .addMessageType(message("Ack", "reference", 1, "Reference"));
    return FileDescriptor.buildFrom(file.build(), new FileDescriptor[0]);
  }

  private static DynamicMessage parse(FileDescriptor api, String type, String text)
      throws IOException {
    DynamicMessage.Builder message = DynamicMessage.newBuilder(api.findMessageTypeByName(type));
    TextFormat.merge(text, message);
    return message.build();
  }

  private static Object field(Object message, String name) {
    return ((Message) message)
        .getField(((Message) message).getDescriptorForType().findFieldByName(name));
  }

  @Test
  void pushesSchedulesPullsAndAcks() throws Exception {
    FileDescriptor api = oldApi();
    Client client = peers.one().client();
    DynamicMessage push =
        parse(api, "Push", "queue: 'old' async: true payload: 'hello' tts_seconds: 1");
    Object id =
        field(
            field(client.call("z4.Queue/Push", push.toBuilder(), parse(api, "Pushed", "")), "task"),
            "id");

    var pull =
        client.stream(
            Client.method("z4.Queue/Pull", parse(api, "Ack", ""), parse(api, "Task", "")),
            "queue",
            "old");
    DynamicMessage task = pull.next();
    pull.send(parse(api, "Ack", "reference { queue: 'old' task_id: '" + id + "' }"));

    assertThat(field(task, "id")).isEqualTo(id);
    assertThat(field(task, "payload")).isEqualTo(ByteString.copyFromUtf8("hello"));
    assertThat(pull.halfClose().isOk()).isTrue();
    assertThat(client.drain("old")).isEmpty();
  }
}
