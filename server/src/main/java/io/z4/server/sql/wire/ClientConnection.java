package io.z4.server.sql.wire;

import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.internal.net.NetSocketInternal;
import io.vertx.core.net.NetSocket;
import io.vertx.core.net.SocketAddress;
import io.z4.protocol.mysql.ErrorCode;
import io.z4.protocol.mysql.Handshake;
import io.z4.protocol.mysql.Login;
import io.z4.protocol.mysql.MalformedPacketException;
import io.z4.protocol.mysql.PacketReader;
import io.z4.protocol.mysql.PacketWriter;
import io.z4.server.memory.ClientPace;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.limit.SqlLimits;
import io.z4.server.sql.session.Interpreter;
import io.z4.server.sql.session.SqlEngine;
import io.z4.server.sql.session.SqlSession;
import io.z4.server.sql.value.SqlException;
import java.nio.ByteBuffer;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.slf4j.event.Level;

/**
 * One socket whose client has authenticated. It reads one message, has it answered, and reads no
 * more until the answer is sent. Owned by its event loop.
 */
final class ClientConnection {
  private static final Logger LOG = LoggerFactory.getLogger(ClientConnection.class);

  /** A message, a copy of its text, and that text as a string. */
  private static final int COPIES_OF_A_MESSAGE = 3;

  private final Context context;
  private final NetSocket socket;
  private final SqlEngine engine;
  private final SqlSession session;
  private final CommandHandler commands;
  private final PacketReader reader = new PacketReader(this::hasRoom);

  /** Charged for the current message and its answer. The worker owns it while a command runs. */
  private final MemoryAccount memory;

  private ByteBuffer unread = ByteBuffer.allocate(0);
  private @Nullable SqlException refusal;
  private boolean working;
  private boolean closed;

  /** Watches the client while it is in the middle of a command. */
  private @Nullable ClientPace reading;

  private long timer = -1;

  /** Throws a {@link SqlException} if there are too many. {@code cipher} is empty without TLS. */
  ClientConnection(
      Context context,
      NetSocket socket,
      SqlEngine engine,
      Handshake handshake,
      long id,
      String cipher) {
    this.context = context;
    this.socket = socket;
    this.engine = engine;
    SocketAddress client = socket.remoteAddress();
    session = engine.open(id, cipher, client.hostAddress() + ":" + client.port(), this::abort);
    memory = session.newAccount();
    commands = new CommandHandler(engine, session, handshake, memory);
  }

  static SqlException tooLarge(int maxBytes) {
    return new SqlException(
        ErrorCode.NET_PACKET_TOO_LARGE,
        "Got a packet bigger than 'max_allowed_packet' bytes (" + maxBytes + ")");
  }

  /**
   * Takes the socket over from its {@link LoginHandler}, with the bytes that followed the login.
   */
  void start(Login login, int nextSequence, ByteBuffer following) {
    unread = following;
    socket
        .handler(this::received)
        .closeHandler(nothing -> closed())
        .exceptionHandler(failure -> abort());
    work(nextSequence, (interpreter, out) -> commands.begin(login, out));
  }

  private void received(Buffer bytes) {
    unread = ByteBuffer.wrap(bytes.getBytes());
    if (reading != null) {
      reading.moved(bytes.length());
    }
    read();
  }

  private void read() {
    PacketReader.Message message;
    try {
      message = reader.read(unread);
    } catch (MalformedPacketException e) {
      refusal = CommandHandler.malformed(e);
      answer(new PacketReader.Message(null, reader.nextSequence()));
      return;
    }
    if (message != null) {
      answer(message);
    } else {
      // A message that is refused is still read to its end, or the client would miss the error.
      if (reader.isMidMessage() && reading == null) {
        reading = new ClientPace();
        watch(reading);
        abortAfter(session.variables().number("net_read_timeout"));
      }
      socket.resume();
    }
  }

  /** Ends a client that has stalled in the middle of a command, if others may need its memory. */
  private void watch(ClientPace pace) {
    context
        .owner()
        .setTimer(
            1000,
            id -> {
              if (closed || !pace.equals(reading)) {
                return;
              }
              if (pace.check() && engine.isShortOfMemory()) {
                abort();
              } else {
                watch(pace);
              }
            });
  }

  private boolean hasRoom(long bytes) {
    try {
      if (bytes > SqlLimits.MAX_PACKET_BYTES) {
        throw tooLarge(SqlLimits.MAX_PACKET_BYTES);
      }
      memory.charge(COPIES_OF_A_MESSAGE * bytes - memory.usedBytes());
      return true;
    } catch (SqlException e) {
      refusal = e;
      memory.close();
      return false;
    }
  }

  private void answer(PacketReader.Message message) {
    SqlException refused = refusal;
    work(
        message.nextSequence(),
        (interpreter, out) -> commands.answer(message.payload(), refused, interpreter, out));
  }

  private void work(int firstSequence, BiConsumer<Interpreter, PacketWriter> answer) {
    socket.pause();
    context.owner().cancelTimer(timer);
    working = true;
    reading = null;
    AnswerSender sender = new AnswerSender(socket, session, this::abort, firstSequence);
    var unused =
        session
            .submit(
                interpreter -> {
                  sender.setTimer(interpreter.timer());
                  answer.accept(interpreter, sender.packets);
                  sender.packets.flush();
                })
            .whenComplete(
                (nothing, failure) -> context.runOnContext(onLoop -> answered(sender, failure)));
  }

  private void answered(AnswerSender sender, @Nullable Throwable failure) {
    working = false;
    if (closed) {
      release();
    } else if (failure != null) {
      Level level = failure instanceof RejectedExecutionException ? Level.DEBUG : Level.WARN;
      LOG.atLevel(level).setCause(failure).log("A SQL connection ends");
      abort();
    } else {
      abortAfter(session.variables().number("net_write_timeout"));
      sender.lastWrite().onComplete(written -> sent(sender.packets.nextSequence()));
    }
  }

  private void sent(int nextSequence) {
    if (closed || commands.isOver()) {
      abort();
      return;
    }
    memory.close();
    reader.expect(commands.awaitsCommand() ? 0 : nextSequence);
    abortAfter(session.variables().number("wait_timeout"));
    read();
  }

  private void abortAfter(long seconds) {
    context.owner().cancelTimer(timer);
    timer = context.owner().setTimer(TimeUnit.SECONDS.toMillis(seconds), id -> abort());
  }

  /** Closes at once, from any thread. Vert.x's close would wait for a stalled client to read. */
  private void abort() {
    var unused = ((NetSocketInternal) socket).channelHandlerContext().close();
  }

  private void closed() {
    closed = true;
    context.owner().cancelTimer(timer);
    session.stop("because its client is gone");
    if (!working) {
      release();
    }
  }

  private void release() {
    commands.close();
    memory.close();
    session.close();
  }
}
