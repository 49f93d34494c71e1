package io.z4.core.raft.handshake;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import org.jgroups.util.Util;

/**
 * The Raft port. Unless it is open to all, it yields only connections that have passed their {@link
 * PeerHandshake}, so JGroups never reads from an unauthenticated connection, and such connections
 * do not count against the limit for peers. Thread-safe.
 */
public final class HandshakeServerSocket extends ServerSocket {
  /** Each pending handshake has a thread, for {@link HandshakeSocket#HANDSHAKE_SECONDS} at most. */
  static final int MAX_PENDING = 32;

  private static final long POLL_MILLIS = 100;

  private final PeerAccess access;
  private final BooleanSupplier hasRoom;
  private final HandshakeFailureLog failureLog =
      new HandshakeFailureLog("Refused a connection from");
  private final Semaphore threads = new Semaphore(MAX_PENDING);
  private final BlockingQueue<Socket> passed = new ArrayBlockingQueue<>(MAX_PENDING);

  /** The connections that are in their handshake, oldest first. The list is its own lock. */
  private final List<Socket> pending = new ArrayList<>();

  /** Only JGroups' one accepting thread uses it. */
  private boolean accepting;

  /** While {@code hasRoom} returns false, new connections are closed. */
  public HandshakeServerSocket(PeerAccess access, BooleanSupplier hasRoom) throws IOException {
    this.hasRoom = hasRoom;
    this.access = access;
  }

  @Override
  public Socket accept() throws IOException {
    while (true) {
      Socket socket = access.isOpen() ? super.accept() : nextAuthenticated();
      if (hasRoom.getAsBoolean()) {
        return socket;
      }
      socket.close();
    }
  }

  private Socket nextAuthenticated() throws SocketException {
    if (!accepting) {
      accepting = true;
      startThread("z4-port", this::acceptAll);
    }
    try {
      while (!isClosed()) {
        Socket socket = passed.poll(POLL_MILLIS, TimeUnit.MILLISECONDS);
        if (socket != null) {
          return socket;
        }
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
    throw new SocketException("the port is closed");
  }

  @Override
  public void close() throws IOException {
    super.close();
    synchronized (pending) {
      pending.forEach(Util::close);
      passed.forEach(Util::close);
    }
  }

  private void acceptAll() {
    while (!isClosed()) {
      HandshakeSocket socket = new HandshakeSocket();
      try {
        implAccept(socket);
      } catch (IOException closedOrOutOfFiles) {
        LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(POLL_MILLIS));
        continue;
      }
      makeRoomFor(socket);
      threads.acquireUninterruptibly();
      startThread("z4-handshake", () -> handshake(socket));
    }
  }

  /** Evicts the oldest handshake of the busiest host, so that a flood harms only its sender. */
  private void makeRoomFor(Socket socket) {
    synchronized (pending) {
      if (pending.size() == MAX_PENDING) {
        Map<InetAddress, Long> counts =
            pending.stream()
                .collect(Collectors.groupingBy(Socket::getInetAddress, Collectors.counting()));
        Socket evicted =
            Collections.max(
                pending, Comparator.comparing(each -> counts.get(each.getInetAddress())));
        pending.remove(evicted);
        Util.close(evicted);
      }
      pending.add(socket);
    }
  }

  private void handshake(HandshakeSocket socket) {
    boolean authenticated = false;
    try {
      socket.handshake(() -> PeerHandshake.answer(socket, access));
      authenticated = true;
    } catch (IOException e) {
      if (HandshakeFailureLog.isRefusal(e)) {
        failureLog.add(socket.getInetAddress().getHostAddress(), e);
      }
    } finally {
      synchronized (pending) {
        if (!(pending.remove(socket) && authenticated && !isClosed() && passed.offer(socket))) {
          Util.close(socket);
        }
      }
      threads.release();
    }
  }

  private static void startThread(String name, Runnable work) {
    Thread thread = new Thread(work, name);
    thread.setDaemon(true);
    thread.start();
  }
}
