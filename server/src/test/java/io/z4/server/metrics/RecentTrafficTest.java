package io.z4.server.metrics;

import static io.z4.server.metrics.RecentTraffic.STEPS;
import static io.z4.server.metrics.RecentTraffic.Series.NACKED;
import static io.z4.server.metrics.RecentTraffic.Series.PUSHED;
import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class RecentTrafficTest {
  private final RecentTraffic traffic = new RecentTraffic();

  /** From below zero, where {@link System#nanoTime} may be too. */
  private static long step(int number) {
    return (number - 30L) * RecentTraffic.STEP_MILLIS * 1_000_000;
  }

  @Test
  void aStepShowsOnceItIsOverAndUntilItIsTooOld() {
    traffic.add("q", PUSHED, 2, step(0));
    traffic.add("q", PUSHED, 3, step(1) - 1);
    traffic.add("q", NACKED, 1, step(2));

    assertThat(traffic.of("q", step(2)).of(PUSHED)).hasSize(STEPS).endsWith(0, 5, 0);
    assertThat(traffic.of("q", step(2)).of(NACKED)).containsOnly(0);
    assertThat(traffic.of("q", step(STEPS)).of(PUSHED)).startsWith(5, 0);
    assertThat(traffic.of("q", step(STEPS + 1)).of(PUSHED)).containsOnly(0);
    assertThat(traffic.of("q", step(STEPS + 3))).isNull();
    assertThat(traffic.of("other", step(2))).isNull();
  }

  @Test
  void aBusyQueueKeepsEveryStepOfTheWindow() {
    for (int number = 0; number <= 200; number++) {
      traffic.add("q", PUSHED, number, step(number));
    }

    assertThat(traffic.of("q", step(200)).of(PUSHED)).startsWith(140, 141).endsWith(198, 199);
    assertThat(traffic.of("q", step(200)).inLast(2, PUSHED)).isEqualTo(397);
  }

  @Test
  void pastTheLimitTheQueueThatHasBeenIdleTheLongestIsForgotten() {
    for (int i = 0; i < RecentTraffic.MAX_QUEUES; i++) {
      traffic.add("q" + i, PUSHED, 1, step(0));
    }
    traffic.add("q0", PUSHED, 1, step(1));
    traffic.add("new", PUSHED, 1, step(1));

    assertThat(traffic.of("q1", step(2))).isNull();
    assertThat(traffic.of("q0", step(2)).of(PUSHED)).endsWith(1, 1);
    assertThat(traffic.of("q2", step(2)).of(PUSHED)).endsWith(1, 0);
  }
}
