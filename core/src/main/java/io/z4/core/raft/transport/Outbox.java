package io.z4.core.raft.transport;

import io.z4.core.codec.ByteWriter;
import io.z4.core.raft.cluster.Endpoint;
import java.net.ConnectException;
import java.net.InetAddress;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.jgroups.stack.IpAddress;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The frames on their way to one address, and the thread that resolves, connects and writes. A peer
 * that stalls holds up only its own outbox, which drops what does not fit. Thread-safe.
 */
final class Outbox {
  private static final Logger LOG = LoggerFactory.getLogger(Outbox.class);
  private static final int MAX_FRAMES = 1024;
  private static final long MAX_BYTES = 8 << 20;

  /** This is shorter than the time after which the other side closes an idle connection. */
  private static final long IDLE_SECONDS = 20;

  private final Endpoint address;
  private final TcpTransport transport;
  private final BlockingQueue<ByteWriter> frames = new ArrayBlockingQueue<>(MAX_FRAMES);
  private final AtomicLong bytes = new AtomicLong();
  private volatile TcpTransport.@Nullable OutgoingConnection connection;
  private volatile boolean closed;

  private Outbox(Endpoint address, TcpTransport transport) {
    this.address = address;
    this.transport = transport;
  }

  static Outbox open(Endpoint address, TcpTransport transport) {
    Outbox outbox = new Outbox(address, transport);
    Thread thread = new Thread(outbox::run, "z4-to-" + address);
    thread.setDaemon(true);
    thread.start();
    return outbox;
  }

  void add(ByteWriter frame) {
    if (bytes.get() < MAX_BYTES && frames.offer(frame)) {
      bytes.addAndGet(frame.size());
    }
  }

  boolean isClosed() {
    return closed;
  }

  void close() {
    closed = true;
    frames.clear();
    frames.add(new ByteWriter(0));
    org.jgroups.util.Util.close(connection);
  }

  private void run() {
    try {
      ByteWriter frame;
      while ((frame = frames.poll(IDLE_SECONDS, TimeUnit.SECONDS)) != null && !closed) {
        write(frame);
        bytes.addAndGet(-frame.size());
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    } finally {
      closed = true;
      org.jgroups.util.Util.close(connection);
    }
  }

  private void write(ByteWriter frame) {
    try {
      TcpTransport.OutgoingConnection open = connection;
      if (open == null || !open.isConnected()) {
        IpAddress resolved = new IpAddress(InetAddress.getByName(address.host()), address.port());
        open = transport.newConnection(address, resolved);
        connection = open;
        open.connect(resolved);
        // The connection's reader thread notices when the other side closes.
        open.start();
      }
      open.send(frame);
    } catch (Exception e) {
      LOG.debug("Could not send to {}: {}", address, e.toString());
      org.jgroups.util.Util.close(connection);
      // What waited through a failed connect is stale, and Raft sends again what matters.
      for (ByteWriter stale; !closed && (stale = frames.poll()) != null; ) {
        bytes.addAndGet(-stale.size());
      }
      if (e instanceof ConnectException) {
        transport.refused(address);
      }
    }
  }
}
