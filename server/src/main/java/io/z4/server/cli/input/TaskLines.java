package io.z4.server.cli.input;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import com.google.protobuf.ByteString;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.rpc.Limits;
import io.z4.server.cli.output.TextTable;
import java.io.Closeable;
import java.io.IOException;
import java.math.BigDecimal;
import java.nio.charset.Charset;
import java.nio.file.Path;
import java.time.DateTimeException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Base64;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;

/** Reads a task from each line of a file; docs/z4t.md has the formats. */
public final class TaskLines implements Closeable {
  public enum Format {
    /** A JSON object that describes a task. */
    TASKS,
    /** A JSON object that is the payload. */
    JSON,
    /** Any text, which is the payload. */
    LINES;

    @Override
    public String toString() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  /** The margin is for the deduplication key that is added to each task before its push. */
  private static final int MAX_TASK_BYTES = Limits.MAX_REQUEST_BYTES - 64;

  /** The start of a JSON object, of an array of them, or of an array that spans lines. */
  private static final Pattern JSON_START =
      Pattern.compile("\\s*+(\\[\\s*+$|\\[?\\s*+\\{\\s*+(\"|$))");

  /** The fields of a printed task that tell what became of it, and that no push has. */
  private static final Set<String> HISTORY =
      Set.of(
          "id",
          "created_at",
          "last_retry",
          "attempt",
          "lease",
          "state",
          "last_error",
          "result",
          "finished_at",
          "progress",
          "cancel_requested",
          "failures");

  /** A JSON value. The text is a string's content, or the source text of any other value. */
  private record Value(String text, JsonToken kind) {}

  private final JsonFactory json =
      new JsonFactory().enable(JsonParser.Feature.STRICT_DUPLICATE_DETECTION);
  private final TextLines lines;
  private final PushTaskRequest defaults;
  private final boolean detectsFormat;
  private @Nullable Format format;

  public TaskLines(
      Path file, @Nullable Charset encoding, @Nullable Format format, PushTaskRequest defaults)
      throws IOException {
    lines = new TextLines(file, encoding);
    this.format = format;
    this.defaults = defaults;
    detectsFormat = format == null;
  }

  public long number() {
    return lines.number();
  }

  /** Returns null at the end. A bad line causes an {@link IllegalArgumentException} naming it. */
  public @Nullable PushTaskRequest next() throws IOException {
    try {
      String line = lines.next();
      return line == null ? null : checked(task(line).build());
    } catch (JsonProcessingException e) {
      throw badLine(
          "it is not JSON (" + e.getOriginalMessage() + "); for plain text, add --format lines");
    } catch (IllegalArgumentException
        | ArithmeticException
        | DateTimeException
        | CommandLine.TypeConversionException e) {
      throw badLine(String.valueOf(e.getMessage()));
    }
  }

  private IllegalArgumentException badLine(String reason) {
    return new IllegalArgumentException(
        "line " + lines.number() + ": " + TextTable.shortened(reason, 300));
  }

  private static PushTaskRequest checked(PushTaskRequest task) {
    String fault =
        task.getQueue().isEmpty()
            ? "it names no queue; add -q QUEUE"
            : task.getSerializedSize() > MAX_TASK_BYTES
                ? "the task has over " + MAX_TASK_BYTES + " bytes"
                : Limits.fault(task);
    if (fault != null) {
      throw new IllegalArgumentException(fault);
    }
    return task;
  }

  private PushTaskRequest.Builder task(String line) throws IOException {
    PushTaskRequest.Builder task = defaults.toBuilder();
    if (format == Format.LINES || (format == null && !line.stripLeading().startsWith("{"))) {
      if (detectsFormat && JSON_START.matcher(line).lookingAt()) {
        throw new IllegalArgumentException(
            "it looks like JSON, but the file does not start with a JSON object; write one object"
                + " a line and nothing around them, or add --format lines");
      }
      format = Format.LINES;
      return task.setPayload(ByteString.copyFromUtf8(line));
    }
    Map<String, Value> fields = fields(line);
    // What z4t itself prints has a payload in base64, or none if that is empty.
    boolean printedByZ4t = fields.keySet().containsAll(Set.of("id", "queue", "created_at"));
    boolean describesTask =
        printedByZ4t || fields.containsKey("payload") || fields.containsKey("payload_base64");
    if (format == null) {
      format = describesTask ? Format.TASKS : Format.JSON;
    } else if (format == Format.JSON && describesTask && detectsFormat) {
      throw new IllegalArgumentException(
          "it has a payload field, and the first line has none; add --format tasks or --format"
              + " json");
    }
    if (format == Format.JSON) {
      return task.setPayload(ByteString.copyFromUtf8(line.strip()));
    }
    Stream<String> times = Stream.of("at", "schedule_time", "in", "tts_seconds", "delay_millis");
    if (times.filter(fields::containsKey).count() > 1) {
      throw new IllegalArgumentException("it has more than one time");
    }

    for (Map.Entry<String, Value> field : fields.entrySet()) {
      String name = field.getKey();
      if (!printedByZ4t || !HISTORY.contains(name)) {
        set(
            task,
            printedByZ4t && name.equals("payload") ? "payload_base64" : name,
            field.getValue());
      }
    }
    return task;
  }

  private void set(PushTaskRequest.Builder task, String name, Value value) throws IOException {
    String text = value.text;
    switch (name) {
      case "payload" -> task.setPayload(ByteString.copyFromUtf8(text));
      case "payload_base64" ->
          task.setPayload(ByteString.copyFrom(Base64.getDecoder().decode(text)));
      case "queue" -> task.setQueue(text);
      case "metadata" -> fields(text).forEach((key, item) -> task.putMetadata(key, item.text));
      case "at", "schedule_time" -> task.setScheduleTime(TimeParser.toTimestamp(time(value)));
      case "in" -> task.setDelayMillis(TimeParser.duration(text).toMillis());
      case "tts_seconds" -> task.setTtsSeconds(wholeNumber(name, text));
      case "delay_millis" -> task.setDelayMillis(wholeNumber(name, text));
      case "ttl_seconds" -> task.setTtlSeconds(wholeNumber(name, text));
      case "priority" -> task.setPriority(Math.toIntExact(wholeNumber(name, text)));
      case "dedup_key" -> task.setDedupKey(text);
      case "group_key" -> task.setGroupKey(text);
      case "key" -> task.setKey(text);
      case "on_conflict" -> task.setOnConflict(new TaskFlags.ConflictRule().convert(text));
      case "keep" -> task.setKeepSeconds(TimeParser.seconds(TimeParser.duration(text)));
      case "keep_seconds" -> task.setKeepSeconds(wholeNumber(name, text));
      case "tenant" -> task.setTenant(text);
      case "stage" -> task.setStage(text);
      case "after" -> task.clearAfter().addAllAfter(stages(value));
      case "after_failures" -> task.setAfterFailures(truth(name, value));
      default ->
          throw new IllegalArgumentException(
              "a task has no field \"" + name + "\"; if each line is a payload, add --format json");
    }
  }

  private Instant time(Value value) throws IOException {
    if (value.kind != JsonToken.START_OBJECT) {
      return TimeParser.instant(value.text);
    }
    Map<String, Value> parts = fields(value.text);
    if (!Set.of("seconds", "nanos").containsAll(parts.keySet())) {
      throw new IllegalArgumentException("a time has only the fields seconds and nanos");
    }
    Value zero = new Value("0", JsonToken.VALUE_NUMBER_INT);
    return Instant.ofEpochSecond(
        wholeNumber("seconds", parts.getOrDefault("seconds", zero).text),
        wholeNumber("nanos", parts.getOrDefault("nanos", zero).text));
  }

  /** Reads the name of a stage, or an array of them. */
  private List<String> stages(Value value) throws IOException {
    List<String> names = new ArrayList<>();
    if (!value.kind.isStructStart()) {
      return List.of(value.text);
    }
    try (JsonParser parser = json.createParser(value.text)) {
      parser.nextToken();
      for (JsonToken kind; (kind = parser.nextToken()) != JsonToken.END_ARRAY; ) {
        if (!kind.isScalarValue() || kind == JsonToken.VALUE_NULL) {
          throw new IllegalArgumentException(
              "after is " + value.text + ", and must be the name of a stage or an array of them");
        }
        names.add(parser.getText());
      }
    }
    return names;
  }

  private static boolean truth(String name, Value value) {
    if (!value.kind.isBoolean()) {
      throw new IllegalArgumentException(
          name + " is \"" + value.text + "\", and must be true or false");
    }
    return value.kind == JsonToken.VALUE_TRUE;
  }

  private static long wholeNumber(String name, String text) {
    try {
      return new BigDecimal(text.strip()).longValueExact();
    } catch (NumberFormatException | ArithmeticException e) {
      throw new IllegalArgumentException(
          name + " is \"" + text + "\", and must be a whole number", e);
    }
  }

  /** Returns the fields of a JSON object, without those that are null. */
  private Map<String, Value> fields(String object) throws IOException {
    Map<String, Value> fields = new LinkedHashMap<>();
    try (JsonParser parser = json.createParser(object.toCharArray())) {
      if (parser.nextToken() != JsonToken.START_OBJECT) {
        throw new IllegalArgumentException("a JSON object was expected, not " + object);
      }
      while (parser.nextToken() == JsonToken.FIELD_NAME) {
        String name = parser.currentName();
        JsonToken kind = parser.nextToken();
        int start = (int) parser.currentTokenLocation().getCharOffset();
        String text =
            kind.isStructStart()
                ? object.substring(
                    start, (int) parser.skipChildren().currentLocation().getCharOffset())
                : parser.getText();
        if (kind != JsonToken.VALUE_NULL) {
          fields.put(name, new Value(text, kind));
        }
      }
      if (parser.nextToken() != null) {
        throw new IllegalArgumentException("there is more after the JSON object");
      }
    }
    return fields;
  }

  @Override
  public void close() throws IOException {
    lines.close();
  }
}
