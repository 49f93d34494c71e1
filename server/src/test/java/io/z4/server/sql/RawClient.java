package io.z4.server.sql;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.z4.server.testing.Eventually;
import io.z4.server.testing.TestPeer;
import java.io.BufferedInputStream;
import java.io.DataInputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.SocketException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;

/**
 * Speaks the protocol byte by byte, for what no driver sends. It shares no code with the server.
 */
final class RawClient implements AutoCloseable {
  static final int DEPRECATE_EOF = 1 << 24;
  static final int QUERY = 3;

  private static final int PROTOCOL_41_AND_SECURE_CONNECTION = 0x8200;

  final Socket socket = new Socket();
  final byte[] greeting;
  private final DataInputStream in;

  RawClient(TestPeer peer) throws IOException {
    socket.setReceiveBufferSize(16 << 10);
    socket.connect(new InetSocketAddress(InetAddress.getLoopbackAddress(), peer.sqlPort));
    socket.setSoTimeout((int) Eventually.PATIENCE.toMillis());
    in = new DataInputStream(new BufferedInputStream(socket.getInputStream()));
    greeting = read();
  }

  RawClient logIn(int capabilities) throws IOException {
    ByteBuffer answer =
        ByteBuffer.allocate(37)
            .order(ByteOrder.LITTLE_ENDIAN)
            .putInt(capabilities | PROTOCOL_41_AND_SECURE_CONNECTION)
            .putInt(0)
            .put((byte) 45);
    send(1, answer.position(32).put("raw".getBytes(UTF_8)).array());
    assertThat(read()[0]).isZero();
    return this;
  }

  /** The code of an error packet, or else 0. */
  static int errorCode(byte[] packet) {
    return packet[0] == -1 ? (packet[1] & 0xFF) | (packet[2] & 0xFF) << 8 : 0;
  }

  static boolean isEnd(byte[] packet) {
    return packet[0] == -1 || (packet[0] == -2 && packet.length < 9);
  }

  void send(int sequence, byte[] payload) throws IOException {
    socket
        .getOutputStream()
        .write(
            ByteBuffer.allocate(4 + payload.length)
                .order(ByteOrder.LITTLE_ENDIAN)
                .putInt(payload.length | sequence << 24)
                .put(payload)
                .array());
  }

  void command(int code, String argument) throws IOException {
    send(0, ((char) code + argument).getBytes(UTF_8));
  }

  byte[] read() throws IOException {
    byte[] payload = new byte[Integer.reverseBytes(in.readInt()) & 0xFFFFFF];
    in.readFully(payload);
    return payload;
  }

  /** Up to and with the next EOF or error. */
  List<byte[]> readToEnd() throws IOException {
    List<byte[]> packets = new ArrayList<>();
    do {
      packets.add(read());
    } while (!isEnd(packets.get(packets.size() - 1)));
    return packets;
  }

  /** Reads and drops all that comes until the server closes the connection. */
  void awaitClose() throws IOException {
    try {
      in.transferTo(OutputStream.nullOutputStream());
    } catch (SocketException reset) {
      assertThat(reset).hasMessageContaining("reset");
    }
  }

  @Override
  public void close() throws IOException {
    socket.close();
  }
}
