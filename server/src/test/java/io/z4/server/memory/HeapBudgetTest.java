package io.z4.server.memory;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.StartException;
import io.z4.core.store.StoreSizes;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class HeapBudgetTest {
  private static final long MIB = 1 << 20;

  @Test
  void allPartsTogetherFitEveryHeapThatIsAccepted() {
    for (long heap = HeapBudget.MIN_HEAP_BYTES; heap < 1L << 38; heap += heap / 100) {
      for (boolean alone : List.of(true, false)) {
        HeapBudget budget = new HeapBudget(heap);
        budget.setAlone(alone);
        List<HeapShare> shares = new ArrayList<>(budget.shares);
        Collections.shuffle(shares, new Random(heap));
        shares.remove(budget.replication);

        for (HeapShare share : shares) {
          assertThat(share.roomBytes()).isGreaterThanOrEqualTo(share.ownBytes);
          assertThat(share.tryAdd(share.roomBytes(), 0)).isTrue();
          assertThat(share.tryAdd(1, 0)).isFalse();
        }

        long shared = budget.shares.stream().mapToLong(HeapShare::usedBytes).sum();
        assertThat(budget.fixedBytes + shared)
            .as("of %d MiB", heap / MIB)
            .isLessThanOrEqualTo(heap);
      }
    }
  }

  @Test
  void aSmallerHeapIsRefusedInOneLine() {
    assertThatThrownBy(() -> new HeapBudget(HeapBudget.MIN_HEAP_BYTES - 1))
        .isInstanceOf(StartException.class)
        .hasMessageMatching("Java's heap is 111 MiB, and a peer needs 112; .*-Xmx128m.*");
  }

  @Test
  void theDefaultHeapHasTheFullSizes() {
    HeapBudget budget = new HeapBudget(494 * MIB);

    assertThat(budget.store).isEqualTo(StoreSizes.FULL);
    assertThat(budget.raftBufferBytes).isEqualTo(RaftEnvironment.FULL_BUFFER_BYTES);
    assertThat(budget.sql.roomBytes()).isEqualTo(494 * MIB / 3);
  }

  @Test
  void whatOneShareBorrowsAnotherLacksUntilItIsGivenBack() {
    HeapBudget budget = new HeapBudget(123 * MIB);
    long room = budget.sql.roomBytes();

    budget.grpcAnswers.add(100 * MIB);
    assertThat(budget.sql.roomBytes()).isEqualTo(budget.sql.ownBytes).isLessThan(room);

    budget.grpcAnswers.setUsed(0);
    assertThat(budget.sql.roomBytes()).isEqualTo(room);
  }
}
