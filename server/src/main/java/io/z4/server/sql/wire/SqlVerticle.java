package io.z4.server.sql.wire;

import io.vertx.core.Future;
import io.vertx.core.VerticleBase;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.NetServerOptions;
import io.vertx.core.net.NetSocket;
import io.z4.protocol.mysql.AnswerWriter;
import io.z4.protocol.mysql.Handshake;
import io.z4.protocol.mysql.PacketWriter;
import io.z4.server.access.Access;
import io.z4.server.access.AccessLevel;
import io.z4.server.access.UnauthenticatedConnections;
import io.z4.server.config.PeerSettings;
import io.z4.server.sql.limit.SqlLimits;
import io.z4.server.sql.session.SqlEngine;
import io.z4.server.sql.value.SqlException;
import java.security.SecureRandom;
import java.util.random.RandomGenerator;

/** Listens on the SQL port, and gives each client that authenticates a session. */
public final class SqlVerticle extends VerticleBase {
  private final PeerSettings settings;
  private final SqlEngine engine;
  private final RandomGenerator nonces = new SecureRandom();
  private final UnauthenticatedConnections unauthenticated =
      new UnauthenticatedConnections(SqlLimits.LOGIN_SECONDS);

  public SqlVerticle(PeerSettings settings, SqlEngine engine) {
    this.settings = settings;
    this.engine = engine;
  }

  @Override
  public Future<?> start() {
    return vertx
        .createNetServer(new NetServerOptions().setTcpKeepAlive(true))
        .connectHandler(this::accept)
        .listen(settings.raft().sqlPort(), settings.bindHost());
  }

  private void accept(NetSocket socket) {
    try {
      Access access = settings.access();
      Handshake handshake =
          new Handshake(
              nonces, proven -> access.tokens().levelProvedBy(proven).allows(AccessLevel.READ));
      new LoginHandler(context, socket, engine, handshake, access.certificates())
          .start(unauthenticated);
    } catch (SqlException refusal) {
      PacketWriter out = new PacketWriter(0, bytes -> socket.end(Buffer.buffer(bytes)));
      out.write(AnswerWriter.refusal(refusal.code(), refusal.getMessage()));
      out.flush();
    }
  }
}
