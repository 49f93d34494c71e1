package io.z4.server.grpc.transport;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.z4.server.testing.Peers;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class EarlySettingsTest {
  @RegisterExtension static final Peers PEERS = Peers.shared();
  private static final int SETTINGS = 4;
  private static final int PING = 6;
  private static int port;

  @BeforeAll
  static void start() {
    port = PEERS.one().grpcPort;
  }

  @Test
  void aSlowClientGetsTheSettingsFirstAndIsThenServed() throws IOException {
    try (Socket socket = connect()) {
      for (byte each : "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n".getBytes(US_ASCII)) {
        socket.getOutputStream().write(each);
      }
      socket.getOutputStream().write(Arrays.copyOf(new byte[] {0, 0, 0, SETTINGS}, 9));
      socket.getOutputStream().write(Arrays.copyOf(new byte[] {0, 0, 8, PING}, 17));

      assertThat(List.of(nextFrame(socket), nextFrame(socket), nextFrame(socket))).contains(PING);
    }
  }

  @Test
  void aSlowClientOfAnotherProtocolIsClosed() throws IOException {
    try (Socket socket = connect()) {
      socket.getOutputStream().write("GET / HTTP/1.1\r\n\r\n".getBytes(US_ASCII));

      assertThat(socket.getInputStream().read()).isEqualTo(-1);
    }
  }

  private static Socket connect() throws IOException {
    Socket socket = new Socket(InetAddress.getLoopbackAddress(), port);
    socket.setSoTimeout(10_000);
    socket.setTcpNoDelay(true);
    assertThat(nextFrame(socket)).isEqualTo(SETTINGS);
    return socket;
  }

  private static int nextFrame(Socket socket) throws IOException {
    DataInputStream in = new DataInputStream(socket.getInputStream());
    int lengthAndType = in.readInt();
    in.skipNBytes(5 + (lengthAndType >>> 8));
    return lengthAndType & 0xFF;
  }
}
