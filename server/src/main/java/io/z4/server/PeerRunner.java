package io.z4.server;

import io.z4.core.disk.Syncer;
import io.z4.core.raft.OlderCopyException;
import io.z4.server.config.PeerSettings;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Runs the process's peer. One that finds its data folder to be an older copy is started anew,
 * which sets the files aside and lets the leader refill it. Thread-safe.
 */
final class PeerRunner implements AutoCloseable {
  private final PeerSettings settings;
  private final Consumer<Throwable> halted;
  private @Nullable Peer peer;
  private boolean closed;

  /** {@code halted} is told if the peer fails in any other way, and can do nothing more. */
  PeerRunner(PeerSettings settings, Consumer<Throwable> halted) {
    this.settings = settings;
    this.halted = halted;
  }

  /** Starts the peer, after stopping the one before. See {@link Peer#start}. */
  synchronized void start() {
    if (!closed) {
      stopPeer();
      peer = Peer.start(settings, Syncer.real(), this::peerHalted);
    }
  }

  private void peerHalted(Throwable cause) {
    // A suppressed failure means that the folder could not be marked for the next start.
    if (cause instanceof OlderCopyException && cause.getSuppressed().length == 0) {
      Thread restart = new Thread(this::start, "z4-restart");
      restart.setDaemon(false);
      restart.setUncaughtExceptionHandler((thread, failure) -> halted.accept(failure));
      restart.start();
    } else {
      halted.accept(cause);
    }
  }

  @Override
  public synchronized void close() {
    closed = true;
    stopPeer();
  }

  private void stopPeer() {
    if (peer != null) {
      peer.close();
      peer = null;
    }
  }
}
