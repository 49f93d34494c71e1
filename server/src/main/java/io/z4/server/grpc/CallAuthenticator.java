package io.z4.server.grpc;

import io.vertx.core.Vertx;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.net.impl.ConnectionBase;
import io.vertx.grpc.common.GrpcStatus;
import io.z4.server.access.AccessLevel;
import io.z4.server.access.Tokens;
import io.z4.server.access.UnauthenticatedConnections;
import io.z4.server.grpc.transport.CallMemory;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/**
 * Checks the token of each call, before anything is kept for it. A connection counts among the
 * port's {@link UnauthenticatedConnections} until one of its calls has a valid token.
 */
final class CallAuthenticator {
  /**
   * An unauthenticated connection gets GOAWAY after this many calls, or after {@link
   * #NOTICE_MILLIS}. gRPC clients then reconnect without failing a call.
   */
  static final int MAX_UNAUTHENTICATED_CALLS = 32;

  private static final long NOTICE_MILLIS =
      TimeUnit.SECONDS.toMillis(UnauthenticatedConnections.SECONDS - 3);

  /** A refused client has this long to stop sending, since a reset could overtake the status. */
  private static final long DISCARD_MILLIS = 2000;

  private static final class Unauthenticated {
    long timer;
    int calls;
  }

  private final Vertx vertx;
  private final Tokens tokens;
  private final CallMemory memory;
  private final Map<HttpConnection, Unauthenticated> unauthenticated = new HashMap<>();

  CallAuthenticator(Vertx vertx, Tokens tokens, CallMemory memory) {
    this.vertx = vertx;
    this.tokens = tokens;
    this.memory = memory;
  }

  void connected(HttpConnection connection) {
    if (tokens.areRequired()) {
      Unauthenticated state = new Unauthenticated();
      state.timer = vertx.setTimer(NOTICE_MILLIS, timer -> sendAway(connection));
      unauthenticated.put(connection, state);
    } else {
      trust(connection);
    }
  }

  /** Returns whether the connection was still unauthenticated. */
  boolean forget(HttpConnection connection) {
    Unauthenticated state = unauthenticated.remove(connection);
    if (state != null) {
      vertx.cancelTimer(state.timer);
    }
    return state != null;
  }

  /** Returns whether the call may go on. If not, it has been answered. */
  boolean admits(HttpServerRequest request) {
    if (!tokens.areRequired()) {
      return true;
    }
    String authorization = request.getHeader("authorization");
    AccessLevel level = tokens.levelOf(authorization);
    String path = String.valueOf(request.path());
    boolean allowed =
        level.allows(GrpcMethods.levelNeededBy(path.startsWith("/") ? path.substring(1) : ""));
    HttpConnection connection = request.connection();
    if (level != AccessLevel.NONE) {
      if (forget(connection)) {
        trust(connection);
      }
      if (!allowed) {
        refuse(request, GrpcStatus.PERMISSION_DENIED, "this method needs the full token");
      }
      return allowed;
    }
    if (!allowed) {
      refuse(
          request,
          GrpcStatus.UNAUTHENTICATED,
          authorization == null
              ? "this cluster needs a token (Z4_AUTH_TOKEN), as authorization: Bearer TOKEN"
              : "the token is wrong, or not given as authorization: Bearer TOKEN");
    } else if (path.endsWith("/Watch") && memory.isCrowded()) {
      refuse(request, GrpcStatus.RESOURCE_EXHAUSTED, "too many calls are open; give a token");
      allowed = false;
    }
    Unauthenticated state = unauthenticated.get(connection);
    if (state != null && ++state.calls == MAX_UNAUTHENTICATED_CALLS) {
      sendAway(connection);
    }
    return allowed;
  }

  private void trust(HttpConnection connection) {
    UnauthenticatedConnections.admit(((ConnectionBase) connection).channel());
    memory.connections.trust(connection);
  }

  private void refuse(HttpServerRequest request, GrpcStatus status, String message) {
    HttpServerResponse response = request.response();
    request.exceptionHandler(failure -> {});
    if (request.version() != HttpVersion.HTTP_2) {
      response.setStatusCode(status == GrpcStatus.UNAUTHENTICATED ? 401 : 403).end(message + "\n");
      request.connection().close();
      return;
    }
    memory.answered.resetAfter(DISCARD_MILLIS, request);
    response
        .putHeader("content-type", "application/grpc")
        .putHeader("grpc-status", status.toString())
        .putHeader("grpc-message", message)
        .end();
  }

  private static void sendAway(HttpConnection connection) {
    try {
      connection.goAway(0);
    } catch (UnsupportedOperationException notHttp2) {
      connection.close();
    }
  }
}
