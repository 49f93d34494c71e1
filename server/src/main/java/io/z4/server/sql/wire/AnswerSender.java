package io.z4.server.sql.wire;

import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.NetSocket;
import io.z4.protocol.mysql.PacketWriter;
import io.z4.server.sql.limit.CommandTimer;
import io.z4.server.sql.session.SqlSession;
import io.z4.server.sql.value.SqlException;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Sends one answer from a worker thread. It hands the socket a chunk only when the one before has
 * left, so a client that reads slowly slows its query, and holds two chunks at most.
 */
final class AnswerSender {
  private final NetSocket socket;
  private final SqlSession session;
  private final Runnable abort;
  final PacketWriter packets;
  private Future<Void> lastWrite = Future.succeededFuture();

  /** Null once the command has been stopped. */
  private @Nullable CommandTimer timer;

  AnswerSender(NetSocket socket, SqlSession session, Runnable abort, int firstSequence) {
    this.socket = socket;
    this.session = session;
    this.abort = abort;
    packets = new PacketWriter(firstSequence, this::send);
  }

  /** Call before the first packet. */
  void setTimer(CommandTimer command) {
    timer = command;
  }

  Future<Void> lastWrite() {
    return lastWrite;
  }

  private void send(byte[] chunk) {
    if (timer != null && !lastWrite.isComplete()) {
      awaitLastWrite(timer);
    }
    if (lastWrite.failed()) {
      session.stop("because its client is gone");
    } else {
      lastWrite = socket.write(Buffer.buffer(chunk));
    }
  }

  private void awaitLastWrite(CommandTimer command) {
    long seconds = session.variables().number("net_write_timeout");
    try {
      if (!command.awaitClient(
          lastWrite.toCompletionStage().toCompletableFuture(),
          TimeUnit.SECONDS.toMillis(seconds))) {
        command.stop("because its client read nothing for " + seconds + " s");
        lastWrite = Future.failedFuture("the client does not read");
        abort.run();
      }
    } catch (SqlException stopped) {
      // A packet cannot be cut short. The rest of this row is queued, and the next row fails.
      timer = null;
    }
  }
}
