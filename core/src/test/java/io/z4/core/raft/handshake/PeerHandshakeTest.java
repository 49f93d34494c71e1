package io.z4.core.raft.handshake;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.FilterOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.FutureTask;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The cluster secret, on real sockets. */
class PeerHandshakeTest {
  private static final InetAddress LOOPBACK = InetAddress.getLoopbackAddress();

  /** A verdict and a nonce. */
  private static final int CHALLENGE_BYTES = 33;

  private final List<AutoCloseable> opened = new ArrayList<>();
  private final BlockingQueue<Socket> passed = new LinkedBlockingQueue<>();
  private final ByteArrayOutputStream sent = new ByteArrayOutputStream();
  private int port;

  @AfterEach
  void closeAll() throws Exception {
    for (AutoCloseable each : opened) {
      each.close();
    }
  }

  private static PeerAccess knowing(String secrets) {
    return new PeerAccess(
        () -> Stream.of(secrets.split(" ")).map(value -> value.getBytes(ISO_8859_1)).toList(),
        null);
  }

  private void listen(String secrets) throws IOException {
    HandshakeServerSocket guarded = new HandshakeServerSocket(knowing(secrets), () -> true);
    opened.add(guarded);
    guarded.bind(new InetSocketAddress(LOOPBACK, 0));
    port = guarded.getLocalPort();
    new Thread(
            new FutureTask<>(
                () -> {
                  while (true) {
                    passed.add(guarded.accept());
                  }
                }))
        .start();
  }

  /** What it sends is recorded. */
  private Socket connect() throws IOException {
    Socket socket =
        new Socket(LOOPBACK, port) {
          @Override
          public OutputStream getOutputStream() throws IOException {
            return new FilterOutputStream(super.getOutputStream()) {
              @Override
              public void write(byte[] bytes, int offset, int length) throws IOException {
                sent.write(bytes, offset, length);
                out.write(bytes, offset, length);
              }
            };
          }
        };
    socket.setSoTimeout(30_000);
    opened.add(socket);
    return socket;
  }

  private PeerHandshake.Streams call(String secrets) throws IOException {
    return PeerHandshake.call(connect(), knowing(secrets), "caller", "callee");
  }

  private InputStream nextPassed() throws Exception {
    Socket socket = passed.poll(30, TimeUnit.SECONDS);
    opened.add(socket);
    return socket.getInputStream();
  }

  @ParameterizedTest
  @CsvSource({"hush1,hush1", "hush1 hush2,hush2", "hush2,hush1 hush2", "hush1 hush2,hush3 hush2"})
  void oneValueInCommonIsEnoughAndIsNotSent(String callers, String callees) throws Exception {
    listen(callees);
    byte[] message = "frame".repeat(50_000).getBytes(ISO_8859_1);

    OutputStream out = call(callers).out();
    InputStream in = nextPassed();
    FutureTask<byte[]> received = new FutureTask<>(() -> in.readNBytes(message.length));
    new Thread(received).start();
    out.write(message);

    assertThat(received.get(30, TimeUnit.SECONDS)).isEqualTo(message);
    assertThat(sent.toString(ISO_8859_1).contains("hush")).isFalse();
  }

  @Test
  void anotherSecretOrNoneIsRefused() throws IOException {
    listen("right");

    assertThatThrownBy(() -> call("wrong")).hasMessage("it has another Z4_CLUSTER_SECRET");
    assertThatThrownBy(() -> PeerHandshake.call(connect(), PeerAccess.OPEN, "a", "b"))
        .hasMessageContaining("only one of the two");
    assertThat(passed).isEmpty();
  }

  @Test
  void aRecordedHandshakeIsRefused() throws Exception {
    listen("right");
    call("right");
    nextPassed();

    Socket replay = connect();
    replay.getOutputStream().write(sent.toByteArray());

    byte[] answer = replay.getInputStream().readAllBytes();
    assertThat(answer).hasSize(CHALLENGE_BYTES + 1);
    assertThat(answer[CHALLENGE_BYTES]).as("the verdict").isNotZero();
    assertThat(passed).isEmpty();
  }

  @Test
  void aCallersOwnProofIsNoAnswerToIt() throws Exception {
    try (ServerSocket mirror = new ServerSocket(0, 1, LOOPBACK)) {
      port = mirror.getLocalPort();
      FutureTask<?> caller = new FutureTask<>(() -> call("right"));
      new Thread(caller).start();
      try (Socket socket = mirror.accept()) {
        byte[] hello = socket.getInputStream().readNBytes(6 + "caller".length() + 32);
        socket.getOutputStream().write(0);
        socket.getOutputStream().write(hello, hello.length - 32, 32);
        byte[] proof = socket.getInputStream().readNBytes(1 + HmacStream.TAG_BYTES);
        proof[0] = 0;
        socket.getOutputStream().write(proof);

        assertThatThrownBy(() -> caller.get(30, TimeUnit.SECONDS))
            .hasMessageContaining("another Z4_CLUSTER_SECRET");
      }
    }
  }

  @Test
  void aRecordThatIsChangedOrRepeatedEndsTheStream() throws IOException {
    byte[] key = {1};
    HmacStream.writing(sent, key).write("frame".getBytes(ISO_8859_1));
    byte[] record = sent.toByteArray();
    sent.write(record);

    InputStream repeated = HmacStream.reading(new ByteArrayInputStream(sent.toByteArray()), key);
    assertThat(repeated.readNBytes(5)).asString().isEqualTo("frame");
    assertThatThrownBy(repeated::read).hasMessageContaining("was changed");
    for (int i = 0; i < record.length; i++) {
      byte[] changed = Arrays.copyOf(record, record.length);
      changed[i] ^= 1;
      assertThatThrownBy(HmacStream.reading(new ByteArrayInputStream(changed), key)::read)
          .isInstanceOf(IOException.class);
    }
  }

  @Test
  void silentConnectionsKeepNoPeerOutAndRunOutOfTime() throws Exception {
    listen("right");
    Socket last = connect();
    for (int i = 0; i < HandshakeServerSocket.MAX_PENDING + 8; i++) {
      last = connect();
    }

    OutputStream out = call("right").out();
    InputStream in = nextPassed();
    assertThat(last.getInputStream().read()).isEqualTo(-1);

    out.write(7);
    assertThat(in.read()).isEqualTo(7);
  }
}
