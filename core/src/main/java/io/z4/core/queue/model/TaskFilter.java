package io.z4.core.queue.model;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Selects the tasks that match every part. Empty text matches every task.
 *
 * @param tenant null matches every task, and empty text those without a tenant
 */
public record TaskFilter(
    @Nullable String tenant,
    String stage,
    String groupKey,
    Map<String, String> metadata,
    String errorPart,
    String payloadPart) {
  public static final TaskFilter ALL = new TaskFilter(null, "", "", Map.of(), "", "");

  public static TaskFilter read(ByteReader in) {
    Map<String, String> metadata = new HashMap<>();
    in.list(from -> Map.entry(from.text(), from.text()))
        .forEach(pair -> metadata.put(pair.getKey(), pair.getValue()));
    return new TaskFilter(
        in.flag() ? in.text() : null, in.text(), in.text(), metadata, in.text(), in.text());
  }

  public ByteWriter write(ByteWriter out) {
    out.list(
        new TreeMap<>(metadata).entrySet(),
        (pair, to) -> to.text(pair.getKey()).text(pair.getValue()));
    if (tenant == null) {
      out.flag(false);
    } else {
      out.flag(true).text(tenant);
    }
    return out.text(stage).text(groupKey).text(errorPart).text(payloadPart);
  }

  /** Tests the parts that need no body. */
  public boolean matches(PushOptions options, String lastError) {
    return (tenant == null || tenant.equals(options.tenant()))
        && (stage.isEmpty() || stage.equals(options.stage()))
        && (groupKey.isEmpty() || groupKey.equals(options.groupKey()))
        && lastError.contains(errorPart);
  }

  public boolean needsBody() {
    return !metadata.isEmpty() || !payloadPart.isEmpty();
  }

  public boolean matches(Body body) {
    return (metadata.isEmpty() || body.metadata().entrySet().containsAll(metadata.entrySet()))
        && (payloadPart.isEmpty() || contains(body.payload(), payloadPart.getBytes(UTF_8)));
  }

  /** Searches as Knuth, Morris and Pratt do, so that no payload takes more than linear time. */
  private static boolean contains(ByteBuffer text, byte[] part) {
    if (text.remaining() < part.length) {
      return false;
    }
    int[] border = new int[part.length];
    for (int i = 1; i < part.length; i++) {
      border[i] = matchedAfter(part[i], border[i - 1], part, border);
    }
    int matched = 0;
    while (matched < part.length && text.hasRemaining()) {
      matched = matchedAfter(text.get(), matched, part, border);
    }
    return matched == part.length;
  }

  private static int matchedAfter(byte next, int matchedBefore, byte[] part, int[] border) {
    int matched = matchedBefore;
    while (matched > 0 && part[matched] != next) {
      matched = border[matched - 1];
    }
    return part[matched] == next ? matched + 1 : 0;
  }
}
