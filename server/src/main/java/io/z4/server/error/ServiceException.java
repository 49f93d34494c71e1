package io.z4.server.error;

import io.z4.core.queue.command.Result;
import io.z4.core.raft.ChangeRefusedException;
import io.z4.core.raft.NotStoredException;
import io.z4.core.raft.OutcomeUnknownException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The reason why a call failed. Each port translates it into the codes of its own protocol. */
public final class ServiceException extends RuntimeException {
  private static final long serialVersionUID = 1;
  private static final Logger LOG = LoggerFactory.getLogger(ServiceException.class);

  /** The kinds of failure. The gRPC port and the JSON API show these names to their clients. */
  public enum Code {
    INVALID_ARGUMENT,
    NOT_FOUND,
    FAILED_PRECONDITION,
    RESOURCE_EXHAUSTED,
    UNAVAILABLE,
    DEADLINE_EXCEEDED,
    UNAUTHENTICATED,
    PERMISSION_DENIED,
    UNIMPLEMENTED,
    DATA_LOSS,
    INTERNAL
  }

  private final Code code;
  private final boolean maybeStored;

  /** Makes a failure after which nothing has been stored. */
  public ServiceException(Code code, String message) {
    this(code, message, false);
  }

  public ServiceException(Code code, String message, boolean maybeStored) {
    super(message, null, false, false);
    this.code = code;
    this.maybeStored = maybeStored;
  }

  public static ServiceException invalid(String message) {
    return new ServiceException(Code.INVALID_ARGUMENT, message);
  }

  public static ServiceException notFound(String message) {
    return new ServiceException(Code.NOT_FOUND, message);
  }

  public static ServiceException failedPrecondition(String message) {
    return new ServiceException(Code.FAILED_PRECONDITION, message);
  }

  public static ServiceException exhausted(String message) {
    return new ServiceException(Code.RESOURCE_EXHAUSTED, message);
  }

  /** The call cannot be served now. Nothing was stored, so it can be sent again. */
  public static ServiceException rejected(String message) {
    return new ServiceException(Code.UNAVAILABLE, message);
  }

  /** The call got no answer, and may still take effect. */
  public static ServiceException outcomeUnknown(String message) {
    return new ServiceException(Code.UNAVAILABLE, message, true);
  }

  public static ServiceException of(Result.Refused refused) {
    return switch (refused.kind()) {
      case INVALID -> invalid(refused.reason());
      case NOT_FOUND -> notFound(refused.reason());
      case WRONG_STATE -> failedPrecondition(refused.reason());
    };
  }

  /** Translates the failures of Raft. Any other exception is a bug, which is logged here. */
  public static ServiceException of(Throwable failure) {
    String message = String.valueOf(failure.getMessage());
    if (failure instanceof ServiceException known) {
      return known;
    } else if (failure instanceof NotStoredException) {
      return rejected(message);
    } else if (failure instanceof OutcomeUnknownException) {
      return outcomeUnknown(message);
    } else if (failure instanceof ChangeRefusedException) {
      return failedPrecondition(message);
    }
    LOG.error("A call failed", failure);
    return new ServiceException(Code.INTERNAL, "the server's log has the cause", true);
  }

  public Code code() {
    return code;
  }

  /** Whether a write that failed may still take effect. */
  public boolean maybeStored() {
    return maybeStored;
  }

  public boolean isUnavailable() {
    return code == Code.UNAVAILABLE;
  }

  @Override
  public String getMessage() {
    return String.valueOf(super.getMessage());
  }
}
