package io.z4.server.access;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.z4.core.raft.StartException;
import java.security.MessageDigest;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** The full and the read token. With neither, everyone has full access. Thread-safe. */
public final class Tokens {
  private static final String BEARER = "Bearer ";

  private final @Nullable Secret full;
  private final @Nullable Secret read;

  /** Throws {@link StartException} if the read token is alone, or equals the full token. */
  public Tokens(@Nullable Secret full, @Nullable Secret read) {
    this.full = full;
    this.read = read;
    if (read != null && full == null) {
      throw new StartException(
          "Z4_READ_TOKEN needs Z4_AUTH_TOKEN; without it everyone has full access");
    }
    if (overlap()) {
      throw new StartException("Z4_READ_TOKEN must differ from Z4_AUTH_TOKEN");
    }
  }

  /** Whether a value is both a full and a read token. */
  public boolean overlap() {
    Secret readToken = read;
    return readToken != null
        && full != null
        && full.matches(value -> readToken.matches(equalTo(value)));
  }

  public boolean areRequired() {
    return full != null;
  }

  /** What the value of an {@code authorization} header grants; null is no header. */
  public AccessLevel levelOf(@Nullable String authorization) {
    if (full == null) {
      return AccessLevel.FULL;
    }
    if (authorization == null
        || !authorization.regionMatches(true, 0, BEARER, 0, BEARER.length())) {
      return AccessLevel.NONE;
    }
    return levelProvedBy(equalTo(authorization.substring(BEARER.length()).strip().getBytes(UTF_8)));
  }

  /** {@code proof} says, in constant time, whether the caller has shown that it knows a token. */
  public AccessLevel levelProvedBy(Predicate<byte[]> proof) {
    boolean isFull = full == null || full.matches(proof);
    boolean isRead = read != null && read.matches(proof);
    // A value that a rotation has put in both files grants only read access.
    return isRead ? AccessLevel.READ : isFull ? AccessLevel.FULL : AccessLevel.NONE;
  }

  /** The token with which this peer calls others, or null. */
  public @Nullable String own() {
    return full == null ? null : new String(full.values().get(0), US_ASCII);
  }

  void refresh() {
    if (full != null) {
      full.refresh();
    }
    if (read != null) {
      read.refresh();
    }
  }

  /** The time that {@code isEqual} takes depends only on the length of its first argument. */
  private static Predicate<byte[]> equalTo(byte[] offered) {
    return value -> MessageDigest.isEqual(offered, value);
  }

  @Override
  public String toString() {
    return full == null ? "no tokens" : "(hidden)";
  }
}
