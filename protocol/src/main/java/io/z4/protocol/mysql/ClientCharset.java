package io.z4.protocol.mysql;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.nio.charset.CharsetDecoder;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** A character set in which a client may send and receive text. */
public enum ClientCharset {
  UTF8MB4(255, "utf8mb4_0900_ai_ci", 4),
  /** Carries all of UTF-8, so that a client with this older default still sees every character. */
  UTF8MB3(33, "utf8mb3_general_ci", 3),
  /** MySQL's latin1 is Windows-1252, with its five gaps filled from ISO 8859-1. */
  LATIN1(8, "latin1_swedish_ci", 1),
  ASCII(11, "ascii_general_ci", 1),
  /** The client asks for no conversion, so it gets text as the server has it, in UTF-8. */
  BINARY(63, "binary", 1);

  private static final String LATIN1_CHARACTERS = latin1Characters();

  private final int collationId;
  private final String defaultCollation;
  private final int maxBytesPerCharacter;

  ClientCharset(int collationId, String defaultCollation, int maxBytesPerCharacter) {
    this.collationId = collationId;
    this.defaultCollation = defaultCollation;
    this.maxBytesPerCharacter = maxBytesPerCharacter;
  }

  public static @Nullable ClientCharset named(String name) {
    for (ClientCharset charset : values()) {
      if (charset.name().equalsIgnoreCase(name)) {
        return charset;
      }
    }
    return name.equalsIgnoreCase("utf8") ? UTF8MB3 : null;
  }

  /** As in MySQL, a collation that the server does not have gives the server's character set. */
  static ClientCharset ofCollation(int id) {
    return switch (id) {
      case 5, 8, 15, 31, 47, 48, 49, 94 -> LATIN1;
      case 11, 65 -> ASCII;
      case 63 -> BINARY;
      case 33, 76, 83 -> UTF8MB3;
      default -> id >= 192 && id <= 223 ? UTF8MB3 : UTF8MB4;
    };
  }

  public String sqlName() {
    return name().toLowerCase(Locale.ROOT);
  }

  public int collationId() {
    return collationId;
  }

  public String defaultCollation() {
    return defaultCollation;
  }

  public int maxBytesPerCharacter() {
    return maxBytesPerCharacter;
  }

  /** A character that the set lacks becomes a question mark. */
  public byte[] encode(String text) {
    if (this != LATIN1) {
      return text.getBytes(this == ASCII ? US_ASCII : UTF_8);
    }
    byte[] bytes = new byte[text.codePointCount(0, text.length())];
    for (int i = 0, at = 0; i < bytes.length; i++) {
      int character = text.codePointAt(at);
      int code = character < 0x80 ? character : LATIN1_CHARACTERS.indexOf(character, 0x80);
      bytes[i] = (byte) (code < 0 ? '?' : code);
      at += Character.charCount(character);
    }
    return bytes;
  }

  /**
   * A byte that is not UTF-8 becomes half a surrogate pair, so that {@link #restore} can give it
   * back: clients put binary strings into statements as they are.
   */
  public String decode(byte[] bytes) {
    if (this == LATIN1) {
      StringBuilder text = new StringBuilder(bytes.length);
      for (byte code : bytes) {
        text.append(LATIN1_CHARACTERS.charAt(code & 0xFF));
      }
      return text.toString();
    }
    String text = new String(bytes, UTF_8);
    return text.indexOf('\uFFFD') < 0 ? text : decodeKeepingStrays(bytes);
  }

  /** Whether a result of {@link #decode} came from valid text. */
  public static boolean isText(String decoded) {
    return decoded.codePoints().noneMatch(ClientCharset::isStrayByte);
  }

  /** The bytes from which {@link #decode} made a string. */
  public byte[] restore(String decoded) {
    if (this == LATIN1) {
      return encode(decoded);
    }
    ByteArrayOutputStream bytes = new ByteArrayOutputStream(decoded.length());
    decoded
        .codePoints()
        .forEach(
            character -> {
              if (character < 0x80 || isStrayByte(character)) {
                bytes.write(character);
              } else {
                bytes.writeBytes(Character.toString(character).getBytes(UTF_8));
              }
            });
    return bytes.toByteArray();
  }

  private static boolean isStrayByte(int character) {
    return (character & ~0xFF) == Character.MIN_LOW_SURROGATE;
  }

  private static String decodeKeepingStrays(byte[] bytes) {
    CharsetDecoder decoder = UTF_8.newDecoder();
    ByteBuffer in = ByteBuffer.wrap(bytes);
    CharBuffer text = CharBuffer.allocate(bytes.length);
    while (decoder.decode(in, text, true).isError()) {
      text.put((char) (Character.MIN_LOW_SURROGATE | (in.get() & 0xFF)));
    }
    return text.flip().toString();
  }

  private static String latin1Characters() {
    Charset windows = Charset.forName("windows-1252");
    StringBuilder all = new StringBuilder();
    for (int code = 0; code < 256; code++) {
      char character = new String(new byte[] {(byte) code}, windows).charAt(0);
      all.append(character == '\uFFFD' ? (char) code : character);
    }
    return all.toString();
  }
}
