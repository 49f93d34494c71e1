package io.z4.server.http;

import io.vertx.core.Future;
import io.vertx.core.VerticleBase;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.z4.server.config.PeerSettings;
import io.z4.server.metrics.Scraper;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Serves {@code /metrics}, {@code /healthz} and {@code /readyz}. */
public final class HttpVerticle extends VerticleBase {
  private static final int MAX_CONNECTIONS = 1000;
  private static final int IDLE_SECONDS = 120;
  private static final String PLAIN = "text/plain; charset=utf-8";
  private static final String PROMETHEUS = "text/plain; version=0.0.4; charset=utf-8";

  private final PeerSettings settings;
  private final Scraper scraper;
  private final Supplier<@Nullable String> whyUnhealthy;
  private int connections;

  /** The scrape that is under way, which all who ask meanwhile share. */
  private @Nullable Future<Buffer> scrape;

  public HttpVerticle(
      PeerSettings settings, Scraper scraper, Supplier<@Nullable String> whyUnhealthy) {
    this.settings = settings;
    this.scraper = scraper;
    this.whyUnhealthy = whyUnhealthy;
  }

  @Override
  public Future<?> start() {
    return vertx
        .createHttpServer(
            new HttpServerOptions().setHttp2ClearTextEnabled(false).setIdleTimeout(IDLE_SECONDS))
        .connectionHandler(this::connected)
        .exceptionHandler(failure -> {})
        .requestHandler(this::serve)
        .listen(settings.metricsPort(), settings.bindHost());
  }

  private void connected(HttpConnection connection) {
    connection.exceptionHandler(failure -> {}).closeHandler(nothing -> connections--);
    if (++connections > MAX_CONNECTIONS) {
      connection.close();
    }
  }

  private void serve(HttpServerRequest request) {
    HttpServerResponse response = request.response().putHeader("content-type", PLAIN);
    if (!request.method().equals(HttpMethod.GET) && !request.method().equals(HttpMethod.HEAD)) {
      response.setStatusCode(405).putHeader("allow", "GET, HEAD").end("use GET\n");
      return;
    }
    switch (String.valueOf(request.path())) {
      case "/metrics" -> metrics(response);
      case "/healthz" -> response.end("ok\n");
      case "/readyz" -> {
        String reason = whyUnhealthy.get();
        response
            .setStatusCode(reason == null ? 200 : 503)
            .end((reason == null ? "ok" : reason) + "\n");
      }
      default -> response.setStatusCode(404).end("try /metrics, /healthz or /readyz\n");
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
}
