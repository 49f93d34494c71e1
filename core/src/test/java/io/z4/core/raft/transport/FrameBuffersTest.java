package io.z4.core.raft.transport;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.z4.core.disk.FileWork;
import java.io.ByteArrayInputStream;
import java.io.DataInputStream;
import java.io.EOFException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class FrameBuffersTest {
  private final FrameBuffers buffers = new FrameBuffers();

  @Test
  void framesOfAnySizeAreReadOneAfterTheOther() throws IOException {
    Random random = new Random(1);
    byte[] all = new byte[12 << 20];
    random.nextBytes(all);
    DataInputStream in = stream(all);
    for (int length : new int[] {0, 1, 8192, 8193, 500_000, 9000, 7, 4 << 20, 500_001, 32_768}) {
      int at = all.length - in.available();
      assertThat(Arrays.equals(read(in, length), 0, length, all, at, at + length)).isTrue();
      assertThat(in.available()).isEqualTo(all.length - at - length);
    }
  }

  @Test
  void aBufferIsUsedAgainUnlessItIsHuge() throws IOException {
    DataInputStream in = stream(new byte[8 << 20]);
    assertThat(read(in, 1 << 20)).isSameAs(read(in, 100_000));
    read(in, 4 << 20);
    assertThat(read(in, 100_000).length).isEqualTo(100_000);
  }

  @Test
  void framesThatArriveAtOnceShareNoBuffer() throws IOException {
    DataInputStream in = stream(new byte[1 << 20]);
    read(in, 100_000);
    buffers.read(
        in, 100_000, first -> FileWork.run(() -> assertThat(read(in, 100_000)).isNotSameAs(first)));
  }

  @Test
  void aFalseLengthTakesNoMemory() {
    assertThatThrownBy(() -> read(stream(new byte[100_000]), Integer.MAX_VALUE))
        .isInstanceOf(EOFException.class);
  }

  private byte[] read(DataInputStream in, int length) throws IOException {
    List<byte[]> frames = new ArrayList<>();
    buffers.read(in, length, frames::add);
    return frames.get(0);
  }

  private static DataInputStream stream(byte[] bytes) {
    return new DataInputStream(new ByteArrayInputStream(bytes));
  }
}
