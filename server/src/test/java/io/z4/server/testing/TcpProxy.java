package io.z4.server.testing;

import io.vertx.core.net.HostAndPort;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;

/** Passes connections on to a port of 127.0.0.1, and can lose their bytes as a network does. */
public final class TcpProxy implements AutoCloseable {
  /** A second loopback address, so that a proxy can have the same port as its target. */
  public static final String HOST = "127.0.0.2";

  private final ServerSocket listener;
  private final List<Link> links = new CopyOnWriteArrayList<>();
  private volatile int targetPort;
  private volatile boolean cut;
  private volatile long maxBytes = Long.MAX_VALUE;

  public TcpProxy(int port) throws IOException {
    targetPort = port;
    listener = new ServerSocket(port, 50, InetAddress.getByName(HOST));
    inBackground(this::accept);
  }

  public HostAndPort address() {
    return HostAndPort.create(HOST, listener.getLocalPort());
  }

  /** Drops the bytes of all connections, and tells neither end. */
  public void cut() {
    cut = true;
    links.forEach(link -> link.dead = true);
  }

  /** Lets new connections through. The others stay dead, as they do when an address has changed. */
  public void mend() {
    cut = false;
  }

  /** Closes all connections, and passes later ones to another port. */
  public void redirect(int port) {
    targetPort = port;
    links.forEach(Link::close);
  }

  /** Closes each connection once it has carried this much in one direction. */
  public void hangUpAfter(long bytes) {
    maxBytes = bytes;
  }

  public int accepted() {
    return links.size();
  }

  /** Counts the connections that their clients have not closed. */
  public long open() {
    return links.stream().filter(link -> !link.client.isClosed()).count();
  }

  @Override
  public void close() throws IOException {
    listener.close();
    links.forEach(Link::close);
  }

  private static void inBackground(Runnable work) {
    Thread thread = new Thread(work, "proxy");
    thread.setDaemon(true);
    thread.start();
  }

  private void accept() {
    while (!listener.isClosed()) {
      try {
        Link link = new Link(listener.accept());
        links.add(link);
        link.start();
      } catch (IOException closed) {
        // The loop's condition ends it.
      }
    }
  }

  private final class Link {
    final Socket client;
    final Socket server = new Socket();
    volatile boolean dead;

    Link(Socket client) {
      this.client = client;
    }

    void start() {
      if (cut) {
        dead = true;
      }
      try {
        server.connect(new InetSocketAddress(InetAddress.getLoopbackAddress(), targetPort));
        inBackground(() -> pass(client, server));
        inBackground(() -> pass(server, client));
      } catch (IOException refused) {
        close();
      }
    }

    void pass(Socket from, Socket to) {
      byte[] bytes = new byte[16 * 1024];
      try {
        to.setTcpNoDelay(true);
        long passed = 0;
        for (int n; passed < maxBytes && (n = from.getInputStream().read(bytes)) > 0; passed += n) {
          if (!dead) {
            to.getOutputStream().write(bytes, 0, n);
          }
        }
      } catch (IOException lost) {
        // It is the same as the end of the bytes.
      }
      if (!dead || from.equals(client)) {
        close();
      }
    }

    void close() {
      try {
        client.close();
        server.close();
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
  }
}
