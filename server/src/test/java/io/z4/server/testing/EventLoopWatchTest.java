package io.z4.server.testing;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.vertx.core.Vertx;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

class EventLoopWatchTest {
  @Test
  void aWaitingEventLoopIsFound(EventLoopWatch watch) {
    Vertx vertx = Vertx.vertx();
    CompletableFuture<Boolean> found = new CompletableFuture<>();
    vertx.runOnContext(nothing -> found.join());

    Eventually.holds(() -> !watch.findings().isEmpty());
    found.complete(true);
    vertx.close().await();

    assertThatThrownBy(() -> watch.afterEach(null)).hasMessageContaining("CompletableFuture");
    watch.findings().clear();
  }
}
