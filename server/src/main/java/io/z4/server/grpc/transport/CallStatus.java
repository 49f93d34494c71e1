package io.z4.server.grpc.transport;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.MultiMap;
import io.vertx.grpc.common.GrpcStatus;
import io.vertx.grpc.server.GrpcServerResponse;
import io.z4.server.error.ServiceException;
import java.net.URLDecoder;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Translates between a {@link ServiceException} and the status with which a gRPC call ends. */
public final class CallStatus {
  private static final String OUTCOME = "z4-outcome";

  private CallStatus() {}

  public static GrpcStatus of(ServiceException failure) {
    return GrpcStatus.valueOf(failure.code().name());
  }

  /** Whether another peer's headers or trailers end the call. */
  public static boolean isIn(MultiMap trailers) {
    return trailers.contains("grpc-status");
  }

  /** Reads the status that {@link #isIn} has found. Returns null for OK. */
  public static @Nullable ServiceException failureIn(MultiMap trailers) {
    GrpcStatus status = GrpcStatus.valueOf(Integer.parseInt(trailers.get("grpc-status")));
    if (status == GrpcStatus.OK) {
      return null;
    }
    String message = Objects.requireNonNullElse(trailers.get("grpc-message"), "");
    return new ServiceException(
        Stream.of(ServiceException.Code.values())
            .filter(code -> code.name().equals(status.name()))
            .findAny()
            .orElse(ServiceException.Code.INTERNAL),
        URLDecoder.decode(message.replace("+", "%2B"), UTF_8),
        "unknown".equals(trailers.get(OUTCOME)));
  }

  static void write(@Nullable ServiceException failure, GrpcServerResponse<?, ?> response) {
    if (failure == null) {
      response.status(GrpcStatus.OK);
      return;
    }
    response.status(of(failure)).statusMessage(failure.getMessage());
    if (failure.isUnavailable()) {
      response.trailers().set(OUTCOME, failure.maybeStored() ? "unknown" : "rejected");
    }
  }
}
