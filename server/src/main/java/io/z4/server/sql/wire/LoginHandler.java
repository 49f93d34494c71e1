package io.z4.server.sql.wire;

import static java.util.Objects.requireNonNull;

import io.netty.channel.Channel;
import io.netty.handler.ssl.SslHandler;
import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.internal.net.NetSocketInternal;
import io.vertx.core.net.NetSocket;
import io.z4.protocol.mysql.AnswerWriter;
import io.z4.protocol.mysql.Capabilities;
import io.z4.protocol.mysql.ClientCharset;
import io.z4.protocol.mysql.ErrorCode;
import io.z4.protocol.mysql.Handshake;
import io.z4.protocol.mysql.Login;
import io.z4.protocol.mysql.MalformedPacketException;
import io.z4.protocol.mysql.PacketReader;
import io.z4.protocol.mysql.PacketWriter;
import io.z4.protocol.mysql.WrongPasswordException;
import io.z4.server.access.Certificates;
import io.z4.server.access.UnauthenticatedConnections;
import io.z4.server.sql.limit.SqlLimits;
import io.z4.server.sql.session.SqlEngine;
import io.z4.server.sql.session.SqlSession;
import io.z4.server.sql.value.SqlException;
import java.nio.ByteBuffer;
import java.util.concurrent.Executors;
import javax.net.ssl.SSLEngine;
import org.jspecify.annotations.Nullable;

/**
 * Greets and authenticates the client of one socket. Until then the socket counts among the {@link
 * UnauthenticatedConnections}, and has no session, no thread and no share of SQL's memory. Owned by
 * its event loop.
 */
final class LoginHandler {
  private final Context context;
  private final NetSocket socket;
  private final Channel channel;
  private final SqlEngine engine;
  private final Handshake handshake;
  private final @Nullable Certificates certificates;
  private final long id;
  private final PacketReader reader = new PacketReader(this::hasRoom);
  private @Nullable SSLEngine tls;
  private boolean tooLarge;
  private boolean over;

  /** Throws a {@link SqlException} if there are too many sessions. */
  LoginHandler(
      Context context,
      NetSocket socket,
      SqlEngine engine,
      Handshake handshake,
      @Nullable Certificates certificates) {
    this.context = context;
    this.socket = socket;
    this.engine = engine;
    this.handshake = handshake;
    this.certificates = certificates;
    channel = ((NetSocketInternal) socket).channelHandlerContext().channel();
    id = engine.nextId();
  }

  void start(UnauthenticatedConnections unauthenticated) {
    Certificates offered = certificates;
    if (offered != null) {
      channel.pipeline().addFirst(new TlsUpgrade(() -> startTls(offered)));
    }
    unauthenticated.enter(channel);
    socket.handler(this::received).exceptionHandler(failure -> socket.close());
    PacketWriter out = writer(0);
    out.write(handshake.greeting(SqlSession.SERVER_VERSION, id, offered != null));
    out.flush();
    reader.expect(out.nextSequence());
  }

  private SslHandler startTls(Certificates offered) {
    tls = offered.newServerEngine();
    reader.expect(reader.nextSequence() + 1);
    // The TLS handshake's cryptography would block the event loop, so it runs on a worker.
    return new SslHandler(tls, work -> context.executeBlocking(Executors.callable(work), false));
  }

  private boolean hasRoom(long bytes) {
    tooLarge |= bytes > SqlLimits.MAX_LOGIN_BYTES;
    return !tooLarge;
  }

  private void received(Buffer bytes) {
    ByteBuffer unread = ByteBuffer.wrap(bytes.getBytes());
    while (!over && unread.hasRemaining()) {
      PacketWriter out = null;
      try {
        PacketReader.Message message = reader.read(unread);
        out = writer(reader.nextSequence());
        if (tooLarge) {
          throw ClientConnection.tooLarge(SqlLimits.MAX_LOGIN_BYTES);
        } else if (message != null) {
          answer(message, out, unread);
        }
      } catch (MalformedPacketException e) {
        refuse(out == null ? CommandHandler.malformed(e) : CommandHandler.badHandshake(e), out);
      } catch (WrongPasswordException e) {
        refuse(CommandHandler.denied(e), out);
      } catch (SqlException e) {
        refuse(e, out);
      }
    }
  }

  private void answer(PacketReader.Message message, PacketWriter out, ByteBuffer unread) {
    if (certificates != null && tls == null) {
      throw new SqlException(
          ErrorCode.SECURE_TRANSPORT_REQUIRED,
          "Connections using insecure transport are prohibited; this peer needs TLS");
    }
    Login login = handshake.accept(requireNonNull(message.payload()), out);
    out.flush();
    reader.expect(out.nextSequence());
    if (login != null) {
      String cipher = tls == null ? "" : tls.getSession().getCipherSuite();
      ClientConnection connection =
          new ClientConnection(context, socket, engine, handshake, id, cipher);
      over = true;
      UnauthenticatedConnections.admit(channel);
      connection.start(login, out.nextSequence(), unread);
    }
  }

  private void refuse(SqlException error, @Nullable PacketWriter begun) {
    over = true;
    PacketWriter out = begun == null ? writer(reader.nextSequence()) : begun;
    new AnswerWriter(out, Capabilities.OFFERED)
        .error(error.code(), error.getMessage(), ClientCharset.UTF8MB4);
    out.flush();
    socket.close();
  }

  private PacketWriter writer(int sequence) {
    return new PacketWriter(sequence, bytes -> socket.write(Buffer.buffer(bytes)));
  }
}
