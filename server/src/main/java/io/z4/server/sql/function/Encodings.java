package io.z4.server.sql.function;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.z4.server.sql.expr.Args;
import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.Values;
import java.math.BigInteger;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Base64;
import java.util.HexFormat;
import java.util.Locale;
import java.util.Set;
import java.util.UUID;
import java.util.zip.CRC32;
import org.jspecify.annotations.Nullable;

/** Functions between bytes, digits and digests. */
final class Encodings {
  private static final int BASE64_LINE = 76;

  private Encodings() {}

  static void addTo(FunctionRegistry registry) {
    registry.define("HEX", "x", Encodings::hexOf);
    registry.strict("UNHEX", "b", SqlType.BINARY, Encodings::unhex);
    registry.define("BIN", "x", call -> inBase(call, 2));
    registry.define("OCT", "x", call -> inBase(call, 8));
    registry.strict("CONV", "tii", SqlType.TEXT, Encodings::convertBase);
    registry.strict("TO_BASE64", "b", SqlType.TEXT, Encodings::toBase64);
    registry.strict(
        "FROM_BASE64", "b", SqlType.BINARY, a -> fromBase64(a.text(0).replaceAll("\\s", "")));
    registry.strict("MD5", "b", SqlType.TEXT, a -> digest("MD5", a));
    registry.strict("SHA, SHA1", "b", SqlType.TEXT, a -> digest("SHA-1", a));
    registry.strict("SHA2", "bi", SqlType.TEXT, Encodings::sha2);
    registry.integer("CRC32", "b", Encodings::crc32);
    registry.integer("ASCII", "b", a -> a.text(0).isEmpty() ? 0L : (long) a.text(0).charAt(0));
    registry.integer("ORD", "s", Encodings::firstCode);
    registry.lazy("CHAR", "i+i", SqlType.BINARY, Encodings::characters);
    registry.define(
        "UUID", "", call -> call.volatileCall(SqlType.TEXT, a -> UUID.randomUUID().toString()));
  }

  private static BoundExpr hexOf(CallBuilder call) {
    return call.kind(0).isNumber()
        ? inBase(call, 16)
        : call.map(call.casts()::binary).strict(SqlType.TEXT, Encodings::hex);
  }

  private static @Nullable String unhex(Args a) {
    String digits = a.text(0).length() % 2 == 0 ? a.text(0) : "0" + a.text(0);
    boolean valid = digits.chars().allMatch(HexFormat::isHexDigit);
    return valid ? Values.binary(HexFormat.of().parseHex(digits)) : null;
  }

  private static String toBase64(Args a) {
    a.reserve(1.4 * a.text(0).length());
    return Base64.getMimeEncoder(BASE64_LINE, new byte[] {'\n'}).encodeToString(bytes(a));
  }

  private static @Nullable String sha2(Args a) {
    long bits = a.integer(1) == 0 ? 256 : a.integer(1);
    return Set.of(224L, 256L, 384L, 512L).contains(bits) ? digest("SHA-" + bits, a) : null;
  }

  private static long crc32(Args a) {
    CRC32 crc = new CRC32();
    crc.update(bytes(a));
    return crc.getValue();
  }

  /** The bytes of the first character, as one number. */
  private static long firstCode(Args a) {
    String first = StringFunctions.slice(a.text(0), 0, 1);
    boolean binary = a.type(0).kind() == SqlKind.BINARY;
    return new BigInteger(1, binary ? Values.bytesOf(first) : first.getBytes(UTF_8)).longValue();
  }

  private static byte[] bytes(Args a) {
    return Values.bytesOf(a.text(0));
  }

  private static String hex(Args a) {
    a.reserve(2.0 * a.text(0).length());
    return HexFormat.of().withUpperCase().formatHex(bytes(a));
  }

  private static BoundExpr inBase(CallBuilder call, int base) {
    return call.map(call.casts()::bits)
        .strict(
            SqlType.TEXT, a -> Long.toUnsignedString(a.integer(0), base).toUpperCase(Locale.ROOT));
  }

  /** A negative base stands for numbers with a sign. */
  private static @Nullable String convertBase(Args a) {
    long from = Math.abs(a.integer(1));
    long to = Math.abs(a.integer(2));
    String text = a.text(0).strip();
    if (text.isEmpty()
        || Math.min(from, to) < Character.MIN_RADIX
        || Math.max(from, to) > Character.MAX_RADIX) {
      return null;
    }
    boolean negative = text.startsWith("-");
    BigInteger number = BigInteger.ZERO;
    for (int i = negative ? 1 : 0; i < text.length() && number.bitLength() <= 64; i++) {
      int digit = Character.digit(text.charAt(i), (int) from);
      if (digit < 0) {
        break;
      }
      number = number.multiply(BigInteger.valueOf(from)).add(BigInteger.valueOf(digit));
    }
    long bits = number.bitLength() > 64 ? -1 : negative ? -number.longValue() : number.longValue();
    String digits =
        a.integer(2) < 0 ? Long.toString(bits, (int) to) : Long.toUnsignedString(bits, (int) to);
    return digits.toUpperCase(Locale.ROOT);
  }

  private static @Nullable String fromBase64(String text) {
    try {
      return text.length() % 4 == 0 ? Values.binary(Base64.getDecoder().decode(text)) : null;
    } catch (IllegalArgumentException e) {
      return null;
    }
  }

  private static String digest(String algorithm, Args a) {
    try {
      return HexFormat.of().formatHex(MessageDigest.getInstance(algorithm).digest(bytes(a)));
    } catch (NoSuchAlgorithmException e) {
      throw SqlException.unsupported(algorithm + " in this Java runtime");
    }
  }

  /** Each number gives its bytes without the leading zeros. */
  private static String characters(Args a) {
    StringBuilder bytes = new StringBuilder();
    for (int i = 0; i < a.count(); i++) {
      if (a.get(i) instanceof Long number) {
        int code = number.intValue();
        int highestByte = (31 - Integer.numberOfLeadingZeros(code | 1)) / 8;
        for (int shift = 8 * highestByte; shift >= 0; shift -= 8) {
          bytes.append((char) ((code >>> shift) & 0xFF));
        }
      }
    }
    return bytes.toString();
  }
}
