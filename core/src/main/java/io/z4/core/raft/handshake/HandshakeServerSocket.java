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
 * PeerHandshake}, so JGroups never meets a stranger, and strangers take no place of a peer's.
 * Thread-safe.
 */
public final class HandshakeServerSocket extends ServerSocket {
  /** Each has a thread, for {@link HandshakeSocket#INTRODUCTION_SECONDS} at most. */
  static final int MAX_STRANGERS = 32;

  private static final long POLL_MILLIS = 100;

  private final PeerAccess access;
  private final BooleanSupplier hasRoom;
  private final HandshakeFailureLog complaints =
      new HandshakeFailureLog("Refused a connection from");
  private final Semaphore threads = new Semaphore(MAX_STRANGERS);
  private final BlockingQueue<Socket> passed = new ArrayBlockingQueue<>(MAX_STRANGERS);

  /** The oldest first. Guarded by itself. */
  private final List<Socket> strangers = new ArrayList<>();

  /** Only JGroups' one accepting thread uses it. */
  private boolean receiving;

  /** While {@code hasRoom} says no, further connections are closed. */
  public HandshakeServerSocket(PeerAccess access, BooleanSupplier hasRoom) throws IOException {
    this.hasRoom = hasRoom;
    this.access = access;
  }

  @Override
  public Socket accept() throws IOException {
    while (true) {
      Socket socket = access.isOpen() ? super.accept() : nextPassed();
      if (hasRoom.getAsBoolean()) {
        return socket;
      }
      socket.close();
    }
  }

  private Socket nextPassed() throws SocketException {
    if (!receiving) {
      receiving = true;
      spawn("z4-port", this::receiveAll);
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
    synchronized (strangers) {
      strangers.forEach(Util::close);
      passed.forEach(Util::close);
    }
  }

  private void receiveAll() {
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
      spawn("z4-introduction", () -> introduce(socket));
    }
  }

  /** The oldest stranger of the busiest address goes, so a flood from one host hits only itself. */
  private void makeRoomFor(Socket socket) {
    synchronized (strangers) {
      if (strangers.size() == MAX_STRANGERS) {
        Map<InetAddress, Long> counts =
            strangers.stream()
                .collect(Collectors.groupingBy(Socket::getInetAddress, Collectors.counting()));
        Socket victim =
            Collections.max(
                strangers, Comparator.comparing(each -> counts.get(each.getInetAddress())));
        strangers.remove(victim);
        Util.close(victim);
      }
      strangers.add(socket);
    }
  }

  private void introduce(HandshakeSocket socket) {
    boolean welcome = false;
    try {
      socket.introduce(() -> PeerHandshake.answer(socket, access));
      welcome = true;
    } catch (IOException e) {
      if (HandshakeFailureLog.isRefusal(e)) {
        complaints.add(socket.getInetAddress().getHostAddress(), e);
      }
    } finally {
      synchronized (strangers) {
        if (!(strangers.remove(socket) && welcome && !isClosed() && passed.offer(socket))) {
          Util.close(socket);
        }
      }
      threads.release();
    }
  }

  private static void spawn(String name, Runnable work) {
    Thread thread = new Thread(work, name);
    thread.setDaemon(true);
    thread.start();
  }
}
