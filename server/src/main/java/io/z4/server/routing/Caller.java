package io.z4.server.routing;

import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Who makes a call, as far as routing needs to know.
 *
 * @param authorization the header with which the call is forwarded
 * @param forwarded whether the call has come through another peer
 * @param turnKey calls with equal keys, such as those of one connection, share a turn at large
 *     answers
 * @param hasRoomForAnswer whether its port has set memory aside for the largest answer
 */
public record Caller(
    @Nullable String authorization,
    boolean forwarded,
    Object turnKey,
    boolean hasRoomForAnswer,
    BooleanSupplier isGone) {
  /**
   * Makes a caller whose rights and memory this peer has checked. It is forwarded with this peer's
   * own token.
   */
  public static Caller vouchedFor(@Nullable String ownToken, Object turnKey) {
    return new Caller(
        ownToken == null ? null : "Bearer " + ownToken, false, turnKey, true, () -> false);
  }
}
