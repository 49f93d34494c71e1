package io.z4.server.routing;

import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Who makes a call, as far as routing needs to know.
 *
 * @param authorization the header with which the call is forwarded, so that it gains no rights by
 *     that
 * @param forwarded whether the call has come through another peer
 * @param origin what callers have in common who share a turn at large answers, such as a connection
 */
public record Caller(
    @Nullable String authorization, boolean forwarded, Object origin, BooleanSupplier isGone) {
  /** Makes a caller in whose place this peer shows its own token, if it has one. */
  public static Caller vouchedFor(@Nullable String ownToken, Object origin) {
    return new Caller(ownToken == null ? null : "Bearer " + ownToken, false, origin, () -> false);
  }
}
