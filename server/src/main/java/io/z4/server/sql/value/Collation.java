package io.z4.server.sql.value;

import io.z4.protocol.mysql.ClientCharset;
import io.z4.protocol.mysql.ErrorCode;
import java.text.Normalizer;
import java.util.Locale;

/** How text is compared. Trailing spaces count in both collations. */
public enum Collation {
  /** By code point. */
  EXACT("utf8mb4_bin"),
  /** Ignoring case and accents, as MySQL 8 does by default. */
  LOOSE("utf8mb4_0900_ai_ci");

  /** The order of ASCII's other characters in the Unicode collation. All come before digits. */
  private static final String PUNCTUATION = "\t\n\u000B\f\r _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$";

  private final String sqlName;

  Collation(String sqlName) {
    this.sqlName = sqlName;
  }

  /** Throws for a character set that z4 lacks. */
  public static ClientCharset requireCharset(String name) {
    ClientCharset charset = ClientCharset.named(name);
    if (charset == null) {
      throw new SqlException(ErrorCode.UNKNOWN_CHARACTER_SET, "Unknown character set: {}", name);
    }
    return charset;
  }

  /** The collation that is closest to one of MySQL's. Throws if neither is close. */
  public static Collation require(String name) {
    String lower = name.toLowerCase(Locale.ROOT);
    if (lower.matches("(utf8|utf8mb3|utf8mb4|utf8mb4_0900|latin1|ascii)_bin|binary")) {
      return EXACT;
    }
    if (lower.matches(
        "(utf8|utf8mb3|utf8mb4|latin1|ascii)_(general|unicode|unicode_520|0900_ai|swedish|tolower)_ci")) {
      return LOOSE;
    }
    throw new SqlException(ErrorCode.UNKNOWN_COLLATION, "Unknown collation: {}", name);
  }

  public String sqlName() {
    return sqlName;
  }

  /** A string whose natural order and equality are those of the text in this collation. */
  public String key(String text) {
    return this == EXACT ? inCodePointOrder(text) : looseKey(text);
  }

  /** Replaces characters that compare as equal with one of them, and keeps the text's length. */
  public String fold(String text) {
    if (this == EXACT) {
      return text;
    }
    char[] folded = text.toCharArray();
    for (int i = 0; i < folded.length; i++) {
      folded[i] = fold(folded[i]);
    }
    return new String(folded);
  }

  private static char fold(char character) {
    return character < 0x80 || character >= Accents.BASES.length()
        ? Character.toLowerCase(character)
        : Accents.BASES.charAt(character);
  }

  private static String looseKey(String text) {
    StringBuilder key = new StringBuilder(text.length());
    for (int i = 0; i < text.length(); i++) {
      char folded = fold(text.charAt(i));
      if (folded < 0x80 && !Character.isLetterOrDigit(folded)) {
        int rank = PUNCTUATION.indexOf(folded);
        if (rank >= 0) {
          key.append((char) (rank + 1));
        }
      } else if (Character.getType(folded) != Character.NON_SPACING_MARK) {
        switch (folded) {
          case 'ß' -> key.append("ss");
          case 'æ' -> key.append("ae");
          case 'œ' -> key.append("oe");
          default -> key.append(folded);
        }
      }
    }
    return key.toString();
  }

  /** Moves the surrogates above U+FFFF, since UTF-16 sorts them before U+E000 to U+FFFF. */
  private static String inCodePointOrder(String text) {
    int i = 0;
    while (i < text.length() && text.charAt(i) < Character.MIN_SURROGATE) {
      i++;
    }
    if (i == text.length()) {
      return text;
    }
    char[] key = text.toCharArray();
    for (; i < key.length; i++) {
      if (key[i] >= Character.MIN_SURROGATE) {
        key[i] = (char) (key[i] + (Character.isSurrogate(key[i]) ? 0x2000 : -0x800));
      }
    }
    return new String(key);
  }

  /** A holder class, so that the table is built only when a character outside ASCII is met. */
  private static final class Accents {
    /** For each character of the European alphabets, its lower case without accents. */
    static final String BASES = bases();

    private static String bases() {
      StringBuilder bases = new StringBuilder();
      for (char character = 0; character < 0x2000; character++) {
        String parts = Normalizer.normalize(String.valueOf(character), Normalizer.Form.NFD);
        char base = Character.toLowerCase(Character.toUpperCase(parts.charAt(0)));
        int stroked = "øłđħ".indexOf(base);
        bases.append(stroked < 0 ? base : "oldh".charAt(stroked));
      }
      return bases.toString();
    }
  }
}
