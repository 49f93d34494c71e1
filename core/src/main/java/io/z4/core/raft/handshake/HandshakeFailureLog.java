package io.z4.core.raft.handshake;

import java.io.EOFException;
import java.io.IOException;
import java.net.ProtocolException;
import java.net.SocketException;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.SSLException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Logs failed handshakes, at a limited rate so that nobody can fill the log. Thread-safe. */
public final class HandshakeFailureLog {
  private static final Logger LOG = LoggerFactory.getLogger(HandshakeFailureLog.class);
  private static final long PERIOD_NANOS = TimeUnit.MINUTES.toNanos(1);
  private static final int MAX_LINES_IN_A_PERIOD = 10;
  private static final int MAX_CHARACTERS = 500;

  private final String prefix;
  private final Set<String> logged = new HashSet<>();
  private long periodStartNanos = System.nanoTime();

  public HandshakeFailureLog(String prefix) {
    this.prefix = prefix;
  }

  /** Tells a refused handshake from a connection that merely ended, such as a port probe. */
  static boolean isRefusal(IOException failure) {
    return failure instanceof ProtocolException
        || (failure instanceof SSLException
            && !(failure.getCause() instanceof EOFException)
            && !(failure.getCause() instanceof SocketException));
  }

  public synchronized void add(String other, IOException failure) {
    if (System.nanoTime() - periodStartNanos > PERIOD_NANOS) {
      periodStartNanos = System.nanoTime();
      logged.clear();
    }
    String reason =
        !isRefusal(failure)
            ? "it hung up or stalled; both peers need the same Z4_CLUSTER_SECRET and TLS settings"
            : (failure instanceof SSLException ? "TLS failed: " : "") + failure.getMessage();
    // Control characters are removed, because the other side chooses its certificate's names.
    String line = (other + ": " + reason).replaceAll("\\p{Cc}", "?");
    line = line.substring(0, Math.min(line.length(), MAX_CHARACTERS));
    if (logged.size() < MAX_LINES_IN_A_PERIOD && logged.add(line)) {
      LOG.warn("{} {}", prefix, line);
    }
  }
}
