package io.z4.server.metrics;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Map;
import org.junit.jupiter.api.Test;

class ComparisonsTest {
  @Test
  void differenceIsForgottenOnlyAfterAWholeIntervalUnderOneOtherLeader() {
    Comparisons comparisons = new Comparisons();
    comparisons.record(7, Map.of("a", "one", "b", "other"), 2);

    for (long followedTerm : new long[] {2, 0, 0, 3, 4}) {
      comparisons.intervalEnded(followedTerm);
      assertThat(comparisons.differ()).isTrue();
    }
    comparisons.intervalEnded(4);

    assertThat(comparisons.differ()).isFalse();
  }
}
