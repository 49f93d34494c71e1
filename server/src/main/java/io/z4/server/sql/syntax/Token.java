package io.z4.server.sql.syntax;

/**
 * A word or sign of a statement.
 *
 * @param text without quotes and escapes
 * @param keyword a word in upper case or a symbol, and else empty
 * @param start where it stands in the source; {@code end} is exclusive
 */
record Token(Type type, String text, String keyword, int start, int end) {
  enum Type {
    WORD,
    QUOTED_NAME,
    STRING,
    NUMBER,
    /** A hexadecimal or bit literal. The text is a binary string. */
    BYTES,
    USER_VARIABLE,
    SYMBOL,
    END
  }
}
