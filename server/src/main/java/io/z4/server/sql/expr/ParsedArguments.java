package io.z4.server.sql.expr;

import io.z4.server.sql.limit.MemoryAccount;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Keeps a call's parsed arguments, so that a pattern is not parsed again for each row. */
final class ParsedArguments {
  /** A compiled pattern takes up to this for each of its characters. */
  private static final int BYTES_PER_CHARACTER = 100;

  private record Parsed(String text, Object parsed, int chargedLength) {}

  private @Nullable Map<Integer, Parsed> entries;

  Object parsed(int argument, String text, Function<String, ?> parser, MemoryAccount memory) {
    if (entries == null) {
      entries = new HashMap<>(2);
    }
    Parsed entry = entries.get(argument);
    if (entry == null || !entry.text.equals(text)) {
      int charged = entry == null ? 0 : entry.chargedLength;
      entry = new Parsed(text, parser.apply(text), Math.max(charged, text.length()));
      memory.charge((long) BYTES_PER_CHARACTER * (entry.chargedLength - charged));
      entries.put(argument, entry);
    }
    return entry.parsed;
  }
}
