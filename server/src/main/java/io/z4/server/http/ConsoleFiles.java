package io.z4.server.http;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import java.io.IOException;
import java.io.InputStream;
import java.util.HashMap;
import java.util.Map;
import java.util.Properties;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/** Serves the console and its libraries from the jars. Owned by the event loop. */
final class ConsoleFiles {
  private record File(Buffer content, String tag) {}

  private record Library(String webJar, String file) {}

  private static final Map<String, Library> LIBRARIES =
      Map.of(
          "/lib/preact.js", new Library("preact", "dist/preact.umd.js"),
          "/lib/hooks.js", new Library("preact", "hooks/dist/hooks.umd.js"),
          "/lib/uplot.js", new Library("uplot", "dist/uPlot.iife.min.js"),
          "/lib/uplot.css", new Library("uplot", "dist/uPlot.min.css"));

  private static final Map<String, String> TYPES =
      Map.of(
          "html", "text/html; charset=utf-8",
          "js", "text/javascript; charset=utf-8",
          "css", "text/css; charset=utf-8",
          "svg", "image/svg+xml");

  private final Context context;

  /** Holds only files that exist, which are about 200 KB in all. */
  private final Map<String, File> loaded = new HashMap<>();

  ConsoleFiles(Context context) {
    this.context = context;
  }

  void serve(String asked, HttpServerRequest request) {
    String path = asked.equals("/") ? "/index.html" : asked;
    String type = TYPES.get(path.substring(path.lastIndexOf('.') + 1));
    if (type == null || !path.matches("(/[a-z]+)?/[a-z-]+\\.[a-z]+")) {
      throw missing();
    }
    File known = loaded.get(path);
    if (known != null) {
      send(known, type, request);
      return;
    }
    context
        .executeBlocking(() -> load(path), false)
        .onComplete(
            file -> {
              loaded.put(path, file);
              send(file, type, request);
            },
            failure -> HttpError.of(failure).send(request, false));
  }

  private static HttpError missing() {
    return HttpError.notFound("try /, /api/ListQueues, /metrics, /healthz or /readyz");
  }

  private static void send(File file, String type, HttpServerRequest request) {
    HttpServerResponse response =
        request.response().putHeader("cache-control", "no-cache").putHeader("etag", file.tag);
    response.putHeader("content-type", type);
    if (file.tag.equals(request.getHeader("if-none-match"))) {
      response.setStatusCode(304).end();
    } else {
      response.end(file.content);
    }
  }

  private static File load(String path) throws IOException {
    Library library = LIBRARIES.get(path);
    try (InputStream in = open(library == null ? "console" + path : resource(library))) {
      if (in == null) {
        throw missing();
      }
      byte[] bytes = in.readAllBytes();
      CRC32C checksum = new CRC32C();
      checksum.update(bytes);
      return new File(
          Buffer.buffer(bytes), "\"%x-%x\"".formatted(bytes.length, checksum.getValue()));
    }
  }

  /** A WebJar's paths contain its version. It is looked up, so that only our pom names it. */
  private static String resource(Library library) throws IOException {
    Properties pom = new Properties();
    try (InputStream in =
        open("/META-INF/maven/org.webjars.npm/" + library.webJar + "/pom.properties")) {
      pom.load(requireNonNull(in, library.webJar));
    }
    return "/META-INF/resources/webjars/%s/%s/%s"
        .formatted(library.webJar, pom.getProperty("version"), library.file);
  }

  private static @Nullable InputStream open(String resource) {
    return ConsoleFiles.class.getResourceAsStream(resource);
  }
}
