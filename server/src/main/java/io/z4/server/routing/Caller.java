package io.z4.server.routing;

import java.util.OptionalLong;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Who makes a call, as far as routing needs to know.
 *
 * @param authorization the header with which the call is forwarded
 * @param forwarded whether the call has come through another peer
 * @param turnKey calls with equal keys share a turn. It stands for the client's connection, also
 *     when another peer has forwarded the call
 * @param hasRoomForAnswer whether its port has set memory aside for the largest answer
 * @param isGone whether the client has cancelled the call, or its deadline has passed
 * @param deadlineNanos when the client stops waiting, on the event loop's steady clock
 */
public record Caller(
    @Nullable String authorization,
    boolean forwarded,
    Object turnKey,
    boolean hasRoomForAnswer,
    BooleanSupplier isGone,
    OptionalLong deadlineNanos,
    Port port) {

  /**
   * What a call that waits needs of its port. It is used, and calls back, on the leader's event
   * loop.
   */
  public interface Port {
    Port NONE = new Port() {};

    /** Runs the action once the client has gone, or later. It replaces the earlier action. */
    default void whenGone(Runnable action) {}

    /**
     * Whether a port with memory of its own has room for an answer. If not, it runs {@code wake}
     * later.
     */
    default boolean hasRoom(Runnable wake) {
      return true;
    }
  }

  /** Makes a caller that never waits. */
  public Caller(
      @Nullable String authorization,
      boolean forwarded,
      Object turnKey,
      boolean hasRoomForAnswer,
      BooleanSupplier isGone,
      OptionalLong deadlineNanos) {
    this(authorization, forwarded, turnKey, hasRoomForAnswer, isGone, deadlineNanos, Port.NONE);
  }

  /**
   * Makes a caller whose rights and memory this peer has checked. It is forwarded with this peer's
   * own token.
   */
  public static Caller vouchedFor(@Nullable String ownToken, Object turnKey) {
    return new Caller(
        ownToken == null ? null : "Bearer " + ownToken,
        false,
        turnKey,
        true,
        () -> false,
        OptionalLong.empty());
  }

  /** Returns this caller for a call that waits, and so has no room set aside for its answer. */
  public Caller waitingAt(Port port, BooleanSupplier isGone) {
    return new Caller(authorization, forwarded, turnKey, false, isGone, deadlineNanos, port);
  }
}
