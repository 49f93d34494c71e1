package io.z4.core.codec;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.ByteArrayOutputStream;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.UUID;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class CodecTest {
  private static final UUID ID = new UUID(-1, 42);

  private static ByteWriter sample() {
    return new ByteWriter(0)
        .flag(true)
        .fixed(0xFEDCBA987654L, 6)
        .uuid(ID)
        .text("né 😀")
        .list(List.of("a", ""), (text, out) -> out.text(text));
  }

  private static List<Object> readSample(ByteReader in) {
    return List.of(in.flag(), in.fixed(6), in.uuid(), in.text(), in.list(ByteReader::text));
  }

  @Test
  void whatWasWrittenIsReadBack() {
    ByteReader in = ByteReader.ofSealed(sample().seal());
    assertThat(readSample(in))
        .containsExactly(true, 0xFEDCBA987654L, ID, "né 😀", List.of("a", ""));
    assertThat(in.remaining()).isZero();
  }

  @Test
  void numbersAroundEveryPowerOfTwoAreReadBack() {
    for (int bit = 0; bit < 64; bit++) {
      for (long value : new long[] {(1L << bit) - 1, 1L << bit, -(1L << bit)}) {
        assertThat(new ByteReader(new ByteWriter(0).number(value).toArray()).number())
            .isEqualTo(value);
      }
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 100, 100_000, 1_000_000})
  void largeAndSmallArraysKeepTheirOrderWhateverSizeWasExpected(int expectedBytes) {
    Random random = new Random(expectedBytes);
    ByteWriter out = new ByteWriter(expectedBytes);
    for (int round = 0; round < 20; round++) {
      ByteArrayOutputStream expected = new ByteArrayOutputStream();
      for (int i = 0; i < round; i++) {
        byte[] value = new byte[3 + random.nextInt(2 * ByteWriter.LARGE_BYTES)];
        random.nextBytes(value);
        out.raw(value, 1, value.length - 2);
        expected.write(value, 1, value.length - 2);
      }
      out.oneByte(round);
      expected.write(round);
      assertThat(out.size()).isEqualTo(expected.size());
      ByteReader in = ByteReader.ofSealed(out.seal());
      assertThat(in.raw(in.remaining())).isEqualTo(expected.toByteArray());
      out.takeArray();
    }
  }

  @Test
  void largeArrayIsAmongThePartsWithoutACopy() {
    byte[] large = new byte[ByteWriter.LARGE_BYTES];
    assertThat(sample().sized(large).checksum().toParts().get(1).array()).isSameAs(large);
  }

  @Test
  void everyShortenedArrayIsMalformed() {
    byte[] whole = sample().toArray();
    for (int length = 0; length < whole.length; length++) {
      ByteReader in = new ByteReader(Arrays.copyOf(whole, length));
      assertThatThrownBy(() -> readSample(in)).isInstanceOf(MalformedException.class);
    }
  }

  @Test
  void everyFlippedBitBreaksTheSeal() {
    for (int bit = 0; bit < 8 * sample().seal().length; bit++) {
      byte[] sealed = sample().seal();
      sealed[bit / 8] ^= (byte) (1 << (bit % 8));
      assertThatThrownBy(() -> ByteReader.ofSealed(sealed)).isInstanceOf(MalformedException.class);
    }
  }

  @ParameterizedTest
  @ValueSource(longs = {-1, Integer.MAX_VALUE, Long.MAX_VALUE})
  void absurdLengthIsMalformedAndAllocatesNothing(long length) {
    byte[] bytes = new ByteWriter(0).number(length).toArray();
    assertThatThrownBy(new ByteReader(bytes)::sized).isInstanceOf(MalformedException.class);
    assertThatThrownBy(() -> new ByteReader(bytes).list(ByteReader::flag))
        .isInstanceOf(MalformedException.class);
  }
}
