package io.z4.server.sql.value;

import java.math.BigDecimal;

/** The kinds of value, and the Java class that holds each. SQL's NULL is Java's null. */
public enum SqlKind {
  /** The type of the literal NULL. */
  NULL,
  /** A {@link Long}. */
  INTEGER,
  /** A whole {@link BigDecimal} from 0 to 2^64 - 1. */
  UNSIGNED,
  /** A {@link BigDecimal}. A quotient has more decimals than its type shows, as in MySQL. */
  DECIMAL,
  /** A finite {@link Double}. */
  DOUBLE,
  /** A {@link String}. */
  TEXT,
  /** A {@link String} with one character for each byte, so that string functions serve both. */
  BINARY,
  /** A {@link Long}: microseconds from 1970 to its midnight, in no time zone. */
  DATE,
  /** A {@link Long}: microseconds from 1970, in no time zone. */
  DATETIME,
  /** A {@link Long} of microseconds. */
  TIME,
  /** See {@link Json}. */
  JSON;

  public boolean isWhole() {
    return this == INTEGER || this == UNSIGNED;
  }

  public boolean isExact() {
    return isWhole() || this == DECIMAL;
  }

  public boolean isNumber() {
    return isExact() || this == DOUBLE;
  }

  public boolean isString() {
    return this == TEXT || this == BINARY;
  }

  public boolean hasDate() {
    return this == DATE || this == DATETIME;
  }

  public boolean isTemporal() {
    return hasDate() || this == TIME;
  }
}
