package io.z4.server.cli;

import com.google.protobuf.ByteString;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.QueueGrpcClient;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ArgGroup;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "push", description = "Push a task to the queue -q, and print its id.")
final class Push extends Subcommand {
  private static final int MAX_PAYLOAD_BYTES = 4_000_000;

  @Parameters(
      arity = "0..1",
      paramLabel = "PAYLOAD",
      description = "Without it, or as -, standard input is the payload.")
  @Nullable String payload;

  @Option(names = "--payload-file", paramLabel = "FILE", description = "This file is the payload.")
  @Nullable Path payloadFile;

  @Option(
      names = {"-m", "--metadata"},
      paramLabel = "KEY=VALUE",
      description = "May be repeated.")
  Map<String, String> metadata = new LinkedHashMap<>();

  @ArgGroup When when = new When();

  @Override
  void run(Session session) throws IOException {
    PushTaskRequest.Builder push =
        PushTaskRequest.newBuilder()
            .setQueue(queueName())
            .putAllMetadata(metadata)
            .setPayload(readPayload());
    when.applyTo(push);
    terminal().say(session.call(QueueGrpcClient.Push, push.build()).getTask().getId());
  }

  private ByteString readPayload() throws IOException {
    if (payload != null && payloadFile != null) {
      throw misuse("give a payload or --payload-file, not both");
    }
    if (payload != null && !payload.equals("-")) {
      return ByteString.copyFromUtf8(payload);
    }
    try (InputStream in =
        payloadFile == null ? terminal().in() : Files.newInputStream(payloadFile)) {
      byte[] bytes = in.readNBytes(MAX_PAYLOAD_BYTES + 1);
      if (bytes.length > MAX_PAYLOAD_BYTES) {
        throw new IllegalArgumentException(
            "the payload is over the limit of " + MAX_PAYLOAD_BYTES + " bytes");
      }
      return ByteString.copyFrom(bytes);
    }
  }
}
