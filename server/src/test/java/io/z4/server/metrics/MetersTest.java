package io.z4.server.metrics;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class MetersTest {
  @Test
  void aForgottenQueueLeavesItsLabelToAnother() {
    Meters meters = new Meters();
    for (int i = 0; i <= Meters.MAX_QUEUE_LABELS; i++) {
      meters.count(Meters.Flow.PUSH, "q" + i);
    }
    String last = "\"q" + Meters.MAX_QUEUE_LABELS + "\"";
    assertThat(meters.registry.scrape()).contains("\"q0\"").doesNotContain(last);

    meters.forget("q0");
    meters.count(Meters.Flow.PUSH, "q" + Meters.MAX_QUEUE_LABELS);

    assertThat(meters.registry.scrape()).contains(last).doesNotContain("\"q0\"");
    assertThat(meters.recent().of("q0", System.nanoTime())).isNull();
  }
}
