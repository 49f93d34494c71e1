package io.z4.server.memory;

import static io.z4.server.memory.OpenConnections.SPARE_CONNECTIONS;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class OpenConnectionsTest {
  private final HeapShare memory = HeapShare.of(10_000);
  private final List<Integer> closed = new ArrayList<>();
  private final OpenConnections<Integer> open = new OpenConnections<>(100, memory, 10, closed::add);

  @Test
  void theLongestIdleMakesRoomForANewOne() {
    IntStream.range(0, 100).forEach(open::opened);
    assertThat(open.beginCall(0, 1)).isTrue();
    open.touch(1);

    open.opened(100);

    assertThat(closed).containsExactly(2);
  }

  @Test
  void aFewStillGetInWhenAllAreBusyButBeginNoCalls() {
    for (int i = 0; i < 200; i++) {
      open.opened(i);
      assertThat(open.beginCall(i, 1)).isEqualTo(i < 100);
    }

    assertThat(closed).hasSize(100 - SPARE_CONNECTIONS).allMatch(id -> id >= 100);
    assertThat(open.beginCall(0, 1)).isTrue();
  }

  @Test
  void idleConnectionsGiveWayToCallsAndLargeBuffersLeaveRoomForThem() {
    IntStream.range(0, 100).forEach(open::opened);

    assertThat(open.beginCall(99, 9100)).isTrue();
    assertThat(closed).hasSize(10);
    assertThat(open.addBuffered(1, true)).isFalse();
    assertThat(open.beginCall(99, 1)).isTrue();

    IntStream.range(0, 100).forEach(open::closed);
    open.endCall(99, 9100);
    open.endCall(99, 2);
    assertThat(memory.usedBytes()).isZero();
  }

  @Test
  void connectionsWithoutATokenGiveWayFirstButTheNewestFewStay() {
    IntStream.range(0, 50).forEach(open::opened);
    IntStream.range(0, 50).forEach(open::trust);
    IntStream.range(50, 300).forEach(open::opened);

    assertThat(closed).hasSize(200).allMatch(id -> id >= 50 && id < 250);
  }
}
