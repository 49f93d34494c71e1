package io.z4.server.cli.input;

import com.google.protobuf.ByteString;
import io.z4.protocol.OnConflict;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.rpc.Limits;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Option;

/** The flags that make a task, for a push or a schedule. */
public final class TaskFlags {
  @Option(names = "--payload-file", paramLabel = "FILE", description = "This file is the payload.")
  public @Nullable Path payloadFile;

  @Option(
      names = {"-m", "--metadata"},
      paramLabel = "KEY=VALUE",
      description = "May be repeated.")
  Map<String, String> metadata = new LinkedHashMap<>();

  @Option(
      names = "--priority",
      paramLabel = "N",
      description = "From -1000 to 1000; higher goes first.")
  int priority;

  @Option(
      names = "--group",
      paramLabel = "KEY",
      description = "Tasks of one group run one at a time, in order.")
  String group = "";

  @Option(
      names = "--ttl",
      paramLabel = "TIME",
      description = "Dead if not delivered within this time of being due.")
  Duration ttl = Duration.ZERO;

  @Option(names = "--key", description = "Your own name for the task, within its queue.")
  String key = "";

  @Option(
      names = "--on-conflict",
      paramLabel = "keep|replace",
      converter = ConflictRule.class,
      description = "What becomes of an unfinished task with that key (default: keep).")
  OnConflict onConflict = OnConflict.ON_CONFLICT_UNSPECIFIED;

  @Option(
      names = "--keep",
      paramLabel = "TIME",
      description = "How long the task is kept once it has finished.")
  @Nullable Duration keep;

  @Option(names = "--tenant", paramLabel = "NAME", description = "Tenants take turns.")
  String tenant = "";

  /** Reads the words that z4t prints for {@code on_conflict}. */
  static final class ConflictRule implements CommandLine.ITypeConverter<OnConflict> {
    @Override
    public OnConflict convert(String word) {
      return switch (word.toLowerCase(Locale.ROOT)) {
        case "keep" -> OnConflict.ON_CONFLICT_KEEP;
        case "replace" -> OnConflict.ON_CONFLICT_REPLACE;
        case "unspecified" -> OnConflict.ON_CONFLICT_UNSPECIFIED;
        default ->
            throw new CommandLine.TypeConversionException(
                "on_conflict is \"" + word + "\", and must be keep or replace");
      };
    }
  }

  /** Returns a push with these flags applied, and no payload yet. */
  public PushTaskRequest.Builder task(String queue) {
    PushTaskRequest.Builder task = PushTaskRequest.newBuilder();
    if (keep != null) {
      task.setKeepSeconds(TimeParser.seconds(keep));
    }
    return task.setKey(key)
        .setOnConflict(onConflict)
        .setTenant(tenant)
        .setQueue(queue)
        .putAllMetadata(metadata)
        .setPriority(priority)
        .setGroupKey(group)
        .setTtlSeconds(TimeParser.seconds(ttl));
  }

  /** Reads the argument or the file; with neither, or with {@code -}, reads standard input. */
  public ByteString payload(@Nullable String argument, InputStream standardInput)
      throws IOException {
    if (argument != null && payloadFile != null) {
      throw new IllegalArgumentException("give a payload or --payload-file, not both");
    } else if (argument != null && !argument.equals("-")) {
      return ByteString.copyFromUtf8(argument);
    }
    try (InputStream in = payloadFile == null ? standardInput : Files.newInputStream(payloadFile)) {
      byte[] bytes = in.readNBytes(Limits.MAX_REQUEST_BYTES + 1);
      if (bytes.length > Limits.MAX_REQUEST_BYTES) {
        throw new IllegalArgumentException(
            "the payload is over the limit of " + Limits.MAX_REQUEST_BYTES + " bytes");
      }
      return ByteString.copyFrom(bytes);
    }
  }
}
