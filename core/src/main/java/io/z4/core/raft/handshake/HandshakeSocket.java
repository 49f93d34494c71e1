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
  static final int INTRODUCTION_SECONDS = 5;

  /** One side's part. */
  public interface Part {
    PeerHandshake.Streams play() throws IOException;
  }

  private volatile PeerHandshake.@Nullable Streams streams;

  /** The limit is on the whole, so that sending a byte now and then gains no time. */
  public void introduce(Part part) throws IOException {
    CompletableFuture<Boolean> over = new CompletableFuture<>();
    var unused =
        over.orTimeout(INTRODUCTION_SECONDS, TimeUnit.SECONDS)
            .exceptionally(
                late -> {
                  org.jgroups.util.Util.close(this);
                  return false;
                });
    try {
      setTcpNoDelay(true);
      streams = part.play();
    } catch (IOException e) {
      throw over.isCompletedExceptionally()
          ? new SocketTimeoutException("it did not finish in " + INTRODUCTION_SECONDS + " s")
          : e;
    } finally {
      over.complete(true);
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
