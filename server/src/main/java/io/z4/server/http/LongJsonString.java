package io.z4.server.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** Reads a long string of a JSON text in pieces. Read whole, Jackson holds it four times over. */
final class LongJsonString {
  private static final int PIECE_BYTES = 16 << 10;

  private LongJsonString() {}

  /**
   * Returns the value in UTF-8, or null if the string is short.
   *
   * @param start the offset after the opening quote
   * @param check sees each piece, which holds only whole characters if the string does
   */
  static @Nullable ByteBuffer read(
      JsonFactory factory, byte[] json, int start, UnaryOperator<String> check) throws IOException {
    int end = start;
    while (end < json.length && json[end] != '"') {
      end = after(json, end);
    }
    if (end - start <= PIECE_BYTES) {
      return null;
    }
    ByteBuffer value = ByteBuffer.allocate(end - start);
    for (int from = start, to = start; from < end; from = to) {
      while (to < end && to - from < PIECE_BYTES) {
        to = after(json, to);
      }
      byte[] piece = Arrays.copyOfRange(json, from - 1, to + 1);
      piece[0] = '"';
      piece[piece.length - 1] = '"';
      try (JsonParser parser = factory.createParser(piece)) {
        parser.nextToken();
        value.put(check.apply(parser.getText()).getBytes(UTF_8));
      }
    }
    return value.flip();
  }

  /** Returns the offset after the character at an offset. Two escapes may make one character. */
  private static int after(byte[] json, int at) {
    int next = at + 1;
    if (isUnicodeEscape(json, at)) {
      boolean isFirstHalf = (json[at + 2] | ' ') == 'd' && "89abAB".indexOf(json[at + 3]) >= 0;
      next = at + (isFirstHalf && isUnicodeEscape(json, at + 6) ? 12 : 6);
    } else if (json[at] == '\\') {
      next++;
    }
    while (next < json.length && (json[next] & 0xC0) == 0x80) {
      next++;
    }
    return Math.min(next, json.length);
  }

  private static boolean isUnicodeEscape(byte[] json, int at) {
    return at + 6 <= json.length && json[at] == '\\' && json[at + 1] == 'u';
  }
}
