package io.z4.core.raft.transport;

import io.z4.core.codec.ByteWriter;
import io.z4.core.raft.RaftSettings;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.handshake.HandshakeFailureLog;
import io.z4.core.raft.handshake.HandshakeServerSocket;
import io.z4.core.raft.handshake.HandshakeSocket;
import io.z4.core.raft.handshake.PeerHandshake;
import java.io.DataInput;
import java.io.IOException;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.LockSupport;
import org.jgroups.Address;
import org.jgroups.BytesMessage;
import org.jgroups.Event;
import org.jgroups.blocks.cs.Connection;
import org.jgroups.blocks.cs.TcpConnection;
import org.jgroups.protocols.TCP;
import org.jgroups.stack.IpAddress;
import org.jgroups.util.DefaultSocketFactory;

/**
 * JGroups' TCP, with a connection for each direction and an {@link Outbox} for each destination.
 * The stock one connects under a lock that all destinations share, and prefers an old connection,
 * which may be dead, to a new one. Thread-safe.
 */
public final class TcpTransport extends TCP implements Transport {
  /** The limit leaves room for the largest entry together with a full message of smaller ones. */
  private static final int MAX_FRAME_BYTES = 16 << 20;

  private static final int MAX_CONNECTIONS = 64;
  private static final int IDLE_MILLIS = 30_000;
  private static final long REFUSAL_PAUSE_NANOS = 250_000_000;

  private final Map<Endpoint, Outbox> outboxes = new ConcurrentHashMap<>();
  private final HandshakeFailureLog failureLog =
      new HandshakeFailureLog("Cannot talk to the peer at");
  private final FrameBuffers buffers = new FrameBuffers();
  private final RaftSettings settings;

  public TcpTransport(RaftSettings settings) {
    this.settings = settings;
    setBindAddress(settings.bindAddress());
    setBindPort(settings.bindPort());
    setPortRange(0);
    setBundlerType("no-bundler");
    tcpNodelay(true);
    setMaxLength(MAX_FRAME_BYTES);
    setSockConnTimeout(1000);
    setConnExpireTime(IDLE_MILLIS).setReaperInterval(IDLE_MILLIS / 2);
    logDetails(false);
    setSocketFactory(new PeerSocketFactory());
  }

  @Override
  public void start() throws Exception {
    super.start();
    srv.usePeerConnections(false).deferClientBinding(true);
  }

  @Override
  public void stop() {
    outboxes.values().forEach(Outbox::close);
    super.stop();
  }

  @Override
  public void send(Endpoint to, ByteWriter frame) {
    outboxes.values().removeIf(Outbox::isClosed);
    if (outboxes.size() < MAX_CONNECTIONS || outboxes.containsKey(to)) {
      outboxes.computeIfAbsent(to, address -> Outbox.open(address, this)).add(frame);
    }
  }

  @Override
  public void reconnect(Endpoint to) {
    Outbox outbox = outboxes.remove(to);
    if (outbox != null) {
      outbox.close();
    }
  }

  /** Returns a connection that is not connected yet. */
  OutgoingConnection newConnection(Endpoint address, IpAddress resolved) throws Exception {
    return settings.access().isOpen()
        ? new OutgoingConnection(resolved)
        : new AuthenticatedConnection(address, resolved);
  }

  void refused(Endpoint address) {
    up_prot.up(new Event(Event.USER_DEFINED, new ConnectionRefused(address)));
  }

  @Override
  public void receive(Address sender, DataInput in, int length) throws IOException {
    buffers.read(in, length, frame -> up_prot.up(new BytesMessage(null, frame, 0, length)));
  }

  @Override
  public void connectionClosed(Connection connection) {
    org.jgroups.util.Util.close(connection);
  }

  /** Only its outbox's thread writes to it. */
  class OutgoingConnection extends TcpConnection {
    OutgoingConnection(IpAddress resolved) throws Exception {
      super(resolved, srv);
    }

    /** Writes the frame after its length, as JGroups does, but without joining its parts. */
    void send(ByteWriter frame) throws IOException {
      out.write(ByteBuffer.allocate(Integer.BYTES).putInt(frame.size()).array());
      for (ByteBuffer part : frame.toParts()) {
        out.write(part.array(), part.arrayOffset() + part.position(), part.remaining());
      }
      out.flush();
    }
  }

  /** A connection that counts as connected only once its {@link PeerHandshake} has passed. */
  private final class AuthenticatedConnection extends OutgoingConnection {
    private final Endpoint address;

    AuthenticatedConnection(Endpoint address, IpAddress resolved) throws Exception {
      super(resolved);
      this.address = address;
    }

    @Override
    public void connect(Address resolved) throws IOException {
      sock.connect(((IpAddress) resolved).getSocketAddress(), getSockConnTimeout());
      String ownHost = settings.address().host();
      try {
        ((HandshakeSocket) sock)
            .handshake(() -> PeerHandshake.call(sock, settings.access(), ownHost, address.host()));
      } catch (IOException e) {
        failureLog.add(address.toString(), e);
        sock.close();
        // Raft would have this tried again at every heartbeat, and TLS is costly for both sides.
        LockSupport.parkNanos(REFUSAL_PAUSE_NANOS);
        throw e;
      }
      out = createDataOutputStream(sock.getOutputStream());
      in = createDataInputStream(sock.getInputStream());
      connected = true;
    }
  }

  private final class PeerSocketFactory extends DefaultSocketFactory {
    @Override
    public Socket createSocket(String service) throws IOException {
      return settings.access().isOpen() ? super.createSocket(service) : new HandshakeSocket();
    }

    @Override
    public ServerSocket createServerSocket(String service) throws IOException {
      return new HandshakeServerSocket(
          settings.access(), () -> srv.getNumConnections() < MAX_CONNECTIONS);
    }
  }
}
