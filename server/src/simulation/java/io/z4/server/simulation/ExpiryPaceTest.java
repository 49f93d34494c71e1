package io.z4.server.simulation;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.schema.Table;
import io.z4.core.simulation.SimReplica;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class ExpiryPaceTest extends SinglePeerScenario {
  private static final int BATCH = 10_000;
  private static final int BATCHES = 4;

  private int keys;

  /** Each task's key, or its time to live, lasts a second. */
  private void pushBatches(Table timers) {
    Body body = Body.of(Map.of(), UTF_8.encode(""));
    for (int batch = 0; batch < BATCHES; batch++) {
      var pushes =
          IntStream.range(0, BATCH)
              .mapToObj(
                  i ->
                      timers == Table.DEDUP_KEYS
                          ? new PushOptions("key" + keys++, 0, "", 0)
                          : new PushOptions("", 0, "", 1))
              .map(options -> new Command.Push("q", body, null, 0, options));
      confirm(new Command.PushAll(pushes.toList()));
    }
  }

  @ParameterizedTest
  @EnumSource(names = {"DEDUP_KEYS", "EXPIRING"})
  void expiryKeepsPaceWithTheLargestBatchesAndGoesOnWithoutThem(Table timers) {
    confirm(new Command.Configure("q", Map.of(Setting.DEDUP_WINDOW_SECONDS, 1L)));
    pushBatches(timers);
    pause(2000);

    pushBatches(timers);

    assertThat(SimReplica.of(peer).rowsOf(timers)).isLessThanOrEqualTo((BATCHES + 1) * BATCH);
    run(5000);
    assertThat(SimReplica.of(peer).rowsOf(timers)).isZero();
  }
}
