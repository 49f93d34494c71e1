package io.z4.server.deploy;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Vertx;
import io.vertx.core.http.HttpServerOptions;
import io.z4.server.config.PeerSettings;
import io.z4.server.testing.Authority;
import io.z4.server.testing.Programs;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The container's health check. */
class ReadyScriptTest {
  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void itSucceedsOnlyOn200(boolean tls, @TempDir Path folder) {
    Programs.need("openssl");
    ProcessBuilder script = new ProcessBuilder(Commands.DOCKER.resolve("bin/z4-ready").toString());
    Map<String, String> variables = script.environment();
    String[] files = new Authority(folder, "ca").issue("peer").variables();
    for (int i = 0; tls && i < files.length; i += 2) {
      variables.put(files[i], files[i + 1]);
    }
    AtomicInteger status = new AtomicInteger(200);
    Vertx vertx = Vertx.vertx();
    try {
      int port =
          vertx
              .createHttpServer(
                  PeerSettings.from(variables).access().secure(new HttpServerOptions()))
              .requestHandler(
                  request -> request.response().setStatusCode(status.get()).end(request.path()))
              .listen(0, "127.0.0.1")
              .await()
              .actualPort();
      variables.put("Z4_METRICS_PORT", Integer.toString(port));

      assertThat(Programs.run("", script)).isEqualTo(new Programs.Output(0, "/readyz", ""));
      status.set(503);
      assertThat(Programs.run("", script)).isEqualTo(new Programs.Output(1, "/readyz", ""));
    } finally {
      vertx.close().await();
    }
    assertThat(Programs.run("", script).status()).isEqualTo(1);
  }
}
