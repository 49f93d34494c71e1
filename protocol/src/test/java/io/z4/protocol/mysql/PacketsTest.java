package io.z4.protocol.mysql;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class PacketsTest {
  private static final int FULL = PacketReader.MAX_PACKET_BYTES;

  @ParameterizedTest
  @ValueSource(ints = {0, 1, 511, 40_000, FULL - 1, FULL, FULL + 1, 2 * FULL})
  void aMessageSurvivesBeingCutIntoPacketsAndChunks(int length) {
    Random random = new Random(length);
    byte[] message = new byte[length];
    random.nextBytes(message);
    ByteArrayOutputStream wire = new ByteArrayOutputStream();
    PacketWriter writer = new PacketWriter(255, wire::writeBytes);
    writer.write(new Payload().bytes(message));
    writer.flush();
    int packets = length / FULL + 1;
    assertThat(wire.size()).isEqualTo(length + 4 * packets);

    PacketReader reader = new PacketReader(bytes -> true);
    reader.expect(255);
    byte[] sent = wire.toByteArray();
    PacketReader.Message read = null;
    for (int at = 0; at < sent.length; ) {
      assertThat(read).isNull();
      int count = Math.min(sent.length - at, 1 + random.nextInt(at < 10 ? 2 : 70_000));
      read = reader.read(ByteBuffer.wrap(sent, at, count));
      at += count;
    }
    assertThat(Arrays.mismatch(read.payload().rest(), message)).isEqualTo(-1);
    assertThat(read.nextSequence()).isEqualTo(packets - 1);
  }

  @Test
  void aHeaderAloneReservesNothing() {
    List<Long> asked = new ArrayList<>();
    new PacketReader(asked::add).read(ByteBuffer.wrap(new byte[] {-2, -1, -1, 0, 1, 2, 3}));
    assertThat(asked).containsExactly(6L);
  }

  @Test
  void aMessageWithoutRoomIsReadToItsEndAndDropped() {
    ByteBuffer in = ByteBuffer.wrap(new byte[] {3, 0, 0, 0, 7, 8, 9, 1, 0, 0, 1, 42});
    PacketReader reader = new PacketReader(bytes -> bytes < 3);
    assertThat(reader.read(in).payload()).isNull();
    assertThat(reader.read(in).payload().oneByte()).isEqualTo(42);
  }

  @ParameterizedTest
  @CsvSource({
    "250, fa",
    "251, fcfb00",
    "65535, fcffff",
    "65536, fd000001",
    "16777216, fe0000000100000000"
  })
  void lengthsAreLittleEndian(long length, String encoded) {
    ByteArrayOutputStream wire = new ByteArrayOutputStream();
    PacketWriter writer = new PacketWriter(0, wire::writeBytes);
    writer.write(new Payload().number(length));
    writer.flush();
    assertThat(HexFormat.of().formatHex(wire.toByteArray()).substring(8)).isEqualTo(encoded);
  }

  @ParameterizedTest
  @EnumSource(ClientCharset.class)
  void anyBytesComeBackFromTheirText(ClientCharset charset) {
    Random random = new Random(1);
    for (int i = 0; i < 2000; i++) {
      byte[] bytes = new byte[random.nextInt(40)];
      random.nextBytes(bytes);
      assertThat(charset.restore(charset.decode(bytes))).isEqualTo(bytes);
    }
  }

  @Test
  void randomBytesAreReadOrCalledMalformed() {
    long seed = Long.getLong("seed", 1);
    Random random = new Random(seed);
    Login login = new Login(Capabilities.OFFERED, ClientCharset.UTF8MB4, "user", "");
    PacketWriter out = new PacketWriter(0, bytes -> {});
    List<Consumer<byte[]>> readers =
        List.of(
            bytes -> new PacketReader(size -> size < 64).read(ByteBuffer.wrap(bytes)),
            bytes ->
                new Handshake(random, proven -> true)
                    .accept(new PayloadReader(bytes, bytes.length), out),
            bytes ->
                new Handshake(random, proven -> true)
                    .changeUser(login, new PayloadReader(bytes, bytes.length), out),
            bytes ->
                new Parameters(1 + random.nextInt(3)).read(new PayloadReader(bytes, bytes.length)),
            bytes -> new Parameters(2).addLongData(new PayloadReader(bytes, bytes.length)));
    int accepted = 0;
    for (int i = 0; i < 200_000; i++) {
      byte[] bytes = new byte[random.nextInt(70)];
      for (int at = 0; at < bytes.length; at++) {
        // Small numbers and those near 255 are the types and the lengths.
        bytes[at] = (byte) (random.nextInt(3) == 0 ? random.nextInt() : random.nextInt(-11, 17));
      }
      try {
        readers.get(i % readers.size()).accept(bytes);
        accepted++;
      } catch (RuntimeException e) {
        assertThat(e)
            .as("seed %d: %s", seed, HexFormat.of().formatHex(bytes))
            .isInstanceOf(MalformedPacketException.class);
      }
    }
    assertThat(accepted).isBetween(10_000, 190_000);
  }
}
