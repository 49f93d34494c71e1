package io.z4.server.grpc.transport;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.MultiMap;
import io.vertx.grpc.common.GrpcStatus;
import io.vertx.grpc.server.GrpcServerResponse;
import io.vertx.grpc.server.StatusException;
import io.z4.core.raft.ChangeRefusedException;
import io.z4.core.raft.NotStoredException;
import io.z4.core.raft.OutcomeUnknownException;
import io.z4.server.delivery.ExhaustedException;
import java.net.URLDecoder;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * How a call ends.
 *
 * @param maybeStored for UNAVAILABLE: whether a write that was not answered may take effect
 */
public record CallStatus(GrpcStatus status, String message, boolean maybeStored) {
  public static final CallStatus OK = new CallStatus(GrpcStatus.OK, "", false);

  private static final String OUTCOME = "z4-outcome";
  private static final Logger LOG = LoggerFactory.getLogger(CallStatus.class);

  public static CallStatus rejected(String reason) {
    return new CallStatus(GrpcStatus.UNAVAILABLE, reason, false);
  }

  public static CallStatus unknown(String reason) {
    return new CallStatus(GrpcStatus.UNAVAILABLE, reason, true);
  }

  public static CallStatus of(Throwable failure) {
    String message = String.valueOf(failure.getMessage());
    if (failure instanceof StatusException refusal) {
      return new CallStatus(refusal.status(), String.valueOf(refusal.message()), false);
    } else if (failure instanceof NotStoredException) {
      return rejected(message);
    } else if (failure instanceof OutcomeUnknownException) {
      return unknown(message);
    } else if (failure instanceof ExhaustedException) {
      return new CallStatus(GrpcStatus.RESOURCE_EXHAUSTED, message, false);
    } else if (failure instanceof ChangeRefusedException) {
      return new CallStatus(GrpcStatus.FAILED_PRECONDITION, message, false);
    }
    LOG.error("A call failed", failure);
    return new CallStatus(GrpcStatus.INTERNAL, "the server's log has the cause", true);
  }

  /** Reads another peer's trailers. Null if they hold no status. */
  public static @Nullable CallStatus from(MultiMap trailers) {
    String code = trailers.get("grpc-status");
    if (code == null) {
      return null;
    }
    String message = Objects.requireNonNullElse(trailers.get("grpc-message"), "");
    return new CallStatus(
        GrpcStatus.valueOf(Integer.parseInt(code)),
        URLDecoder.decode(message.replace("+", "%2B"), UTF_8),
        "unknown".equals(trailers.get(OUTCOME)));
  }

  public boolean isRejection() {
    return status == GrpcStatus.UNAVAILABLE && !maybeStored;
  }

  void writeTo(GrpcServerResponse<?, ?> response) {
    response.status(status);
    if (!message.isEmpty()) {
      response.statusMessage(message);
    }
    if (status == GrpcStatus.UNAVAILABLE) {
      response.trailers().set(OUTCOME, maybeStored ? "unknown" : "rejected");
    }
  }
}
