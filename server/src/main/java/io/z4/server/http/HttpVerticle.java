package io.z4.server.http;

import io.vertx.core.Future;
import io.vertx.core.VerticleBase;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.z4.server.access.AccessLevel;
import io.z4.server.config.PeerSettings;
import io.z4.server.memory.HeapBudget;
import io.z4.server.memory.OpenConnections;
import io.z4.server.memory.RequestMemory;
import io.z4.server.metrics.Scraper;
import io.z4.server.routing.PeerHealth;
import io.z4.server.service.Service;
import io.z4.server.sql.session.SqlEngine;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Listens on the HTTP port, and takes each request that may come in to what serves it. */
public final class HttpVerticle extends VerticleBase {
  private static final int MAX_CONNECTIONS = 10_000;

  /**
   * Most of this is Netty's and Vert.x's. {@link HttpConnectionState} adds what the client sends.
   */
  private static final int CONNECTION_BYTES = 8 << 10;

  private static final int TLS_BYTES = 8 << 10;

  private static final int MAX_LINE_BYTES = 4096;

  /** Browsers send along the cookies of every other port of the host. */
  private static final int MAX_HEADER_BYTES = 16 << 10;

  private static final String API = "/api/";
  private static final String PLAIN = "text/plain; charset=utf-8";
  private static final String PROMETHEUS = "text/plain; version=0.0.4; charset=utf-8";
  private static final String CONTENT_POLICY =
      "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self';"
          + " base-uri 'none'; form-action 'none'; frame-ancestors 'none';"
          + " require-trusted-types-for 'script'; trusted-types 'none'";

  private final PeerSettings settings;
  private final Scraper scraper;
  private final Service service;
  private final SqlEngine sql;
  private final OriginGuard originGuard;
  private final Map<HttpConnection, HttpConnectionState> connections = new HashMap<>();
  private final OpenConnections<HttpConnectionState> open;
  private final RequestMemory memory;

  // Both are made at their first use, so that a peer which nobody looks at does not pay for them.
  private @Nullable JsonApi api;
  private @Nullable ConsoleFiles files;

  /** The scrape that is under way, which all who ask meanwhile share. */
  private @Nullable Future<Buffer> scrape;

  public HttpVerticle(
      PeerSettings settings, Scraper scraper, Service service, SqlEngine sql, HeapBudget budget) {
    memory = budget.requests;
    open =
        new OpenConnections<>(
            MAX_CONNECTIONS,
            budget.httpConnections,
            CONNECTION_BYTES + (settings.access().usesTls() ? TLS_BYTES : 0),
            HttpConnectionState::abort);
    this.settings = settings;
    this.scraper = scraper;
    this.service = service;
    this.sql = sql;
    originGuard =
        new OriginGuard(
            settings.raft().address().host(),
            settings.httpHosts(),
            settings.access().tokens().areRequired());
  }

  @Override
  public Future<?> start() {
    HttpServerOptions options =
        new HttpServerOptions()
            .setHttp2ClearTextEnabled(false)
            .setMaxInitialLineLength(MAX_LINE_BYTES)
            .setMaxHeaderSize(MAX_HEADER_BYTES);
    return vertx
        .createHttpServer(settings.access().secure(options))
        .connectionHandler(this::connected)
        .exceptionHandler(failure -> {})
        .requestHandler(this::serve)
        .listen(settings.metricsPort(), settings.bindHost());
  }

  private void connected(HttpConnection connection) {
    HttpConnectionState state = new HttpConnectionState(vertx, connection, open);
    connection
        .exceptionHandler(failure -> {})
        .closeHandler(
            nothing -> {
              connections.remove(connection);
              state.closed();
            });
    connections.put(connection, state);
    open.opened(state);
  }

  private void serve(HttpServerRequest request) {
    HttpConnectionState state = connections.get(request.connection());
    if (state == null || !state.takesAnother(request)) {
      return;
    }
    request
        .exceptionHandler(failure -> {})
        .response()
        .putHeader("content-type", PLAIN)
        .putHeader("content-security-policy", CONTENT_POLICY)
        .putHeader("cross-origin-resource-policy", "same-origin")
        .putHeader("x-content-type-options", "nosniff")
        .putHeader("referrer-policy", "same-origin")
        .putHeader("cache-control", "no-store");
    AccessLevel level = settings.access().tokens().levelOf(request.getHeader("authorization"));
    if (level != AccessLevel.NONE) {
      state.trust();
    }
    String path = String.valueOf(request.path());
    try {
      if (path.startsWith(API)) {
        originGuard.checkHost(request);
        originGuard.checkOrigin(request);
        requireToken(level);
        api().serve(path.substring(API.length()), request, level, state);
      } else {
        get(path, request, level);
      }
    } catch (HttpError refusal) {
      refusal.send(request, path.startsWith(API));
    }
  }

  private void get(String path, HttpServerRequest request, AccessLevel level) {
    HttpServerResponse response = request.response();
    if (!request.method().equals(HttpMethod.GET) && !request.method().equals(HttpMethod.HEAD)) {
      throw HttpError.wrongMethod(request, "GET, HEAD");
    }
    switch (path) {
      case "/healthz" -> response.end("ok\n");
      case "/readyz" -> {
        PeerHealth health = service.peer().health();
        boolean ready = health.isHealthy();
        response
            .setStatusCode(ready ? 200 : 503)
            .end((ready ? "ok" : health.whyUnhealthy()) + "\n");
      }
      case "/metrics" -> {
        originGuard.checkHostOfBrowser(request);
        requireToken(level);
        metrics(response);
      }
      default -> {
        originGuard.checkHost(request);
        files().serve(path, request);
      }
    }
  }

  private static void requireToken(AccessLevel level) {
    if (level == AccessLevel.NONE) {
      throw new HttpError(
          401,
          "UNAUTHENTICATED",
          "the token is missing or wrong; send the header \"authorization: Bearer TOKEN\"");
    }
  }

  private void metrics(HttpServerResponse response) {
    if (scrape == null || scrape.isComplete()) {
      scrape = vertx.executeBlocking(() -> Buffer.buffer(scraper.scrape()));
    }
    scrape.onComplete(
        text -> response.putHeader("content-type", PROMETHEUS).end(text),
        failure -> response.setStatusCode(500).end("the scrape failed\n"));
  }

  private JsonApi api() {
    if (api == null) {
      api = new JsonApi(context, service, settings.access().tokens(), sql, memory);
    }
    return api;
  }

  private ConsoleFiles files() {
    if (files == null) {
      files = new ConsoleFiles(context);
    }
    return files;
  }
}
