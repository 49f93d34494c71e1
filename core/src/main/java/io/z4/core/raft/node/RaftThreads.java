package io.z4.core.raft.node;

import io.z4.core.disk.Disk;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.RaftSettings;
import io.z4.core.raft.StartException;
import io.z4.core.raft.StateMachine;
import io.z4.core.raft.folder.DataFolder;
import io.z4.core.raft.transport.TcpTransport;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;

/**
 * Runs a {@link RaftPeer} on real threads, a real clock and TCP. None of the threads is ever
 * interrupted. Thread-safe.
 */
public final class RaftThreads implements AutoCloseable {
  private static final long STOP_SECONDS = 20;

  private final ExecutorService applyThread = singleThread("z4-apply");
  private final ExecutorService fileThread = singleThread("z4-files");
  private final ExecutorService raftThread = singleThread("z4-raft");
  private final StateMachine machine;
  private final RaftPeer peer;
  private volatile boolean running = true;

  /**
   * Opens the data folder and the Raft port. Throws {@link StartException} or {@link
   * DamageException} if it cannot.
   */
  public RaftThreads(
      RaftSettings settings,
      Disk disk,
      BooleanSupplier diskIsLow,
      StateMachine machine,
      RaftPeer.Listener listener,
      int bufferBytes)
      throws IOException {
    this.machine = machine;
    RaftEnvironment environment =
        RaftEnvironment.real(disk, diskIsLow, applyThread, fileThread, bufferBytes);
    DataFolder folder =
        new DataFolder(
            settings.dataFolder(), settings.peerId(), settings.segmentBytes(), environment, true);
    try {
      TcpTransport transport = new TcpTransport(settings);
      peer = new RaftPeer(settings, folder, environment, transport, machine, listener);
    } catch (Exception e) {
      folder.close();
      throw new StartException(
          "cannot listen on %s:%d (Z4_PEER_PORT): %s"
              .formatted(
                  settings.bindAddress().getHostAddress(), settings.bindPort(), e.getMessage()));
    }
  }

  /** Starts the Raft thread. Until then, requests and messages wait in its queue. */
  public void start() {
    raftThread.execute(this::runTurns);
  }

  public RaftPeer peer() {
    return peer;
  }

  private void runTurns() {
    try {
      while (running && !peer.raft().failStop.hasHalted()) {
        peer.raft().turn(GuardedRaft.TICK_MILLIS);
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  /** Blocks until the threads have ended and the files are closed. */
  @Override
  public void close() throws IOException {
    running = false;
    peer.raft().onRaftThread(() -> {});
    shutDownAndWait(raftThread);
    // The apply thread ends first, because it passes checkpoints to the file thread.
    shutDownAndWait(applyThread);
    shutDownAndWait(fileThread);
    machine.close();
    peer.close();
  }

  private static void shutDownAndWait(ExecutorService thread) throws IOException {
    thread.shutdown();
    try {
      if (!thread.awaitTermination(STOP_SECONDS, TimeUnit.SECONDS)) {
        throw new IOException("a thread was still busy after " + STOP_SECONDS + " s");
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException();
    }
  }

  /** The queue has no limit, because callers limit their work. Work after the stop is dropped. */
  private static ExecutorService singleThread(String name) {
    ThreadFactory factory =
        work -> {
          Thread thread = new Thread(work, name);
          thread.setDaemon(true);
          return thread;
        };
    return new ThreadPoolExecutor(
        1,
        1,
        0,
        TimeUnit.SECONDS,
        new LinkedBlockingQueue<>(),
        factory,
        new ThreadPoolExecutor.DiscardPolicy());
  }
}
