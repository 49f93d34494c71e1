package io.z4.server.http;

import io.vertx.core.Future;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.json.JsonObject;
import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.error.ServiceException;
import io.z4.server.sql.value.SqlException;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.CompletionException;
import org.slf4j.LoggerFactory;

/** Ends a request with an error. {@code code} is the name of a gRPC status. */
final class HttpError extends RuntimeException {
  static final String JSON = "application/json; charset=utf-8";

  private static final long serialVersionUID = 1;
  private static final int MAX_QUOTED_CHARACTERS = 80;

  private final int status;
  private final transient Map<String, Object> error = new LinkedHashMap<>();

  HttpError(int status, String code, String message) {
    super(message, null, false, false);
    this.status = status;
    error.put("code", code);
    error.put("message", message);
  }

  static HttpError invalid(String message) {
    return new HttpError(400, "INVALID_ARGUMENT", message);
  }

  static HttpError forbidden(String message) {
    return new HttpError(403, "PERMISSION_DENIED", message);
  }

  static HttpError notFound(String message) {
    return new HttpError(404, "NOT_FOUND", message);
  }

  static HttpError gone() {
    return new HttpError(400, "CANCELLED", "the connection was closed");
  }

  static HttpError busy() {
    return ofCall(ServiceException.rejected("this peer has no room for more requests now"));
  }

  static HttpError wrongMethod(HttpServerRequest request, String allowed) {
    request.response().putHeader("allow", allowed);
    return new HttpError(405, "UNIMPLEMENTED", "use " + allowed.replace(", ", " or "));
  }

  static HttpError of(Throwable failure) {
    if (failure instanceof CompletionException && failure.getCause() != null) {
      return of(failure.getCause());
    } else if (failure instanceof HttpError refusal) {
      return refusal;
    } else if (failure instanceof ServiceException call) {
      return ofCall(call);
    } else if (failure instanceof SqlException statement) {
      return ofStatement(statement);
    }
    LoggerFactory.getLogger(HttpError.class).error("An HTTP request failed", failure);
    return new HttpError(500, "INTERNAL", "the peer's log has the cause");
  }

  private static HttpError ofCall(ServiceException failure) {
    int status =
        switch (failure.code()) {
          case INVALID_ARGUMENT -> 400;
          case NOT_FOUND -> 404;
          case FAILED_PRECONDITION -> 409;
          case RESOURCE_EXHAUSTED -> 429;
          case UNAVAILABLE -> 503;
          case DEADLINE_EXCEEDED -> 504;
          // If a token was refused, it was this peer's own and not the caller's.
          case UNAUTHENTICATED, PERMISSION_DENIED, UNIMPLEMENTED, DATA_LOSS, INTERNAL -> 500;
        };
    String code = status == 500 ? "INTERNAL" : failure.code().name();
    HttpError refusal = new HttpError(status, code, failure.getMessage());
    if (status == 503) {
      refusal.error.put("outcome", failure.maybeStored() ? "unknown" : "rejected");
    }
    return refusal;
  }

  private static HttpError ofStatement(SqlException failure) {
    ErrorCode code = failure.code();
    HttpError refusal =
        switch (code) {
          case CON_COUNT_ERROR, CAPACITY_EXCEEDED ->
              new HttpError(429, "RESOURCE_EXHAUSTED", failure.getMessage());
          case GET_ERRNO -> new HttpError(503, "UNAVAILABLE", failure.getMessage());
          default -> invalid(failure.getMessage());
        };
    refusal.error.put("sql_code", code.number());
    return refusal;
  }

  /** Cuts a user's text short, for a message. */
  static String shortened(String text) {
    return text.length() <= MAX_QUOTED_CHARACTERS
        ? text
        : text.substring(0, MAX_QUOTED_CHARACTERS) + "…";
  }

  Future<?> send(HttpServerRequest request, boolean asJson) {
    HttpServerResponse response = request.response().setStatusCode(status);
    if (status == 401) {
      response.putHeader("www-authenticate", "Bearer");
    }
    if (request.headers().contains("expect")) {
      // The body may or may not follow, so nothing tells where the next request would begin.
      response.putHeader("connection", "close");
    }
    return asJson
        ? response
            .putHeader("content-type", JSON)
            .end(JsonObject.of("error", error).encode() + "\n")
        : response.end(getMessage() + "\n");
  }
}
