package io.z4.core.raft.handshake;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.Socket;
import java.net.SocketTimeoutException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * A socket whose streams are those of its {@link PeerHandshake}, once that has passed. Closing it
 * closes the bare connection, which never blocks as closing TLS can.
 */
public final class HandshakeSocket extends Socket {
  static final int HANDSHAKE_SECONDS = 5;

  /** The caller's or the callee's side of a handshake. */
  public interface Exchange {
    PeerHandshake.Streams perform() throws IOException;
  }

  private volatile PeerHandshake.@Nullable Streams streams;

  /** The time limit covers the whole handshake, so that a slow sender cannot extend it. */
  public void handshake(Exchange exchange) throws IOException {
    CompletableFuture<Boolean> finished = new CompletableFuture<>();
    var unused =
        finished
            .orTimeout(HANDSHAKE_SECONDS, TimeUnit.SECONDS)
            .exceptionally(
                late -> {
                  org.jgroups.util.Util.close(this);
                  return false;
                });
    try {
      setTcpNoDelay(true);
      streams = exchange.perform();
    } catch (IOException e) {
      throw finished.isCompletedExceptionally()
          ? new SocketTimeoutException("it did not finish in " + HANDSHAKE_SECONDS + " s")
          : e;
    } finally {
      finished.complete(true);
    }
  }

  @Override
  public InputStream getInputStream() throws IOException {
    PeerHandshake.Streams passed = streams;
    return passed == null ? super.getInputStream() : passed.in();
  }

  @Override
  public OutputStream getOutputStream() throws IOException {
    PeerHandshake.Streams passed = streams;
    return passed == null ? super.getOutputStream() : passed.out();
  }
}
