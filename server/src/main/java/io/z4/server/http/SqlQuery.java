package io.z4.server.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.net.SocketAddress;
import io.z4.protocol.mysql.ClientCharset;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.session.SqlEngine;
import io.z4.server.sql.session.SqlSession;
import javax.net.ssl.SSLSession;

/**
 * Runs the statements of one request in a session of their own, which counts against the limits of
 * the SQL port like any other.
 */
final class SqlQuery {
  private SqlQuery() {}

  static Future<Buffer> run(
      Context context,
      SqlEngine engine,
      byte[] sql,
      HttpServerRequest request,
      HttpConnectionState state) {
    SocketAddress client = request.remoteAddress();
    SSLSession tls = request.sslSession();
    SqlSession session =
        engine.open(
            engine.nextId(),
            tls == null ? "" : tls.getCipherSuite(),
            client.hostAddress() + ":" + client.port(),
            state::abort);
    Buffer answer = Buffer.buffer();
    var done =
        session.submit(
            interpreter -> {
              session.logIn("console", "", ClientCharset.UTF8MB4);
              try (MemoryAccount memory = session.newAccount()) {
                new SqlJson(answer, memory).run(interpreter, new String(sql, UTF_8));
              }
            });
    state.whenClosed(() -> session.stop("because its client is gone"));
    return Future.fromCompletionStage(done, context).andThen(over -> session.close()).map(answer);
  }
}
