package io.z4.protocol;

import org.jspecify.annotations.NullMarked;

/** A call has failed. */
@NullMarked
public final class Z4Exception extends RuntimeException {
  /** The gRPC status codes that z4 uses, and {@link #OTHER} for the rest. */
  public enum Code {
    INVALID_ARGUMENT,
    NOT_FOUND,
    RESOURCE_EXHAUSTED,
    FAILED_PRECONDITION,
    UNAVAILABLE,
    UNAUTHENTICATED,
    PERMISSION_DENIED,
    OTHER
  }

  private final Code code;
  private final boolean outcomeUnknown;

  public Z4Exception(Code code, String message, boolean outcomeUnknown) {
    super(message);
    this.code = code;
    this.outcomeUnknown = outcomeUnknown;
  }

  /** The same failure, of a call of which an earlier try may have taken effect. */
  public Z4Exception orUnknown(boolean earlierUnknown) {
    return new Z4Exception(code, String.valueOf(getMessage()), outcomeUnknown || earlierUnknown);
  }

  /** The same failure, of a step before anything was sent. */
  public Z4Exception asRejection() {
    return new Z4Exception(code, String.valueOf(getMessage()), false);
  }

  /** Failures inside the client count as unknown. */
  public static Z4Exception of(Throwable failure) {
    return failure instanceof Z4Exception known
        ? known
        : new Z4Exception(Code.OTHER, failure.toString(), true);
  }

  public Code code() {
    return code;
  }

  /** Whether the call may have taken effect. If not, it certainly has not. */
  public boolean isOutcomeUnknown() {
    return outcomeUnknown;
  }
}
