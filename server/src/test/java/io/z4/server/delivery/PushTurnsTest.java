package io.z4.server.delivery;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.model.Body;
import java.nio.ByteBuffer;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PushTurnsTest {
  private static final int ENTRY_COST = 2048;

  private final PushTurns turns = new PushTurns();
  private final Map<CommandQueue.Pending, String> names = new IdentityHashMap<>();

  private void add(Producer producer, String name, int tasks) {
    var task = new Command.Push("q", Body.of(Map.of(), ByteBuffer.allocate(0)), null, 0);
    var push =
        new CommandQueue.Pending(
            new Command.PushAll(Collections.nCopies(tasks, task)), (result, failure) -> {});
    names.put(push, name);
    turns.add(producer, push);
  }

  private String takeOne() {
    return names.remove(turns.takeLarge(0));
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 100, 2000})
  void aSmallerPushGoesAheadOfLargeBatchesAtAnyMoment(int tasks) {
    IntStream.range(0, 64).forEach(i -> add(new Producer(), "large", 10_000));
    for (int round = 0; round < 300; round++) {
      assertThat(takeOne()).isEqualTo("large");
      add(new Producer(), "large", 10_000);
      add(new Producer(), "small", tasks);
      assertThat(takeOne()).isEqualTo("small");
    }
  }

  @Test
  void smallerPushesDoNotStarveALargeOne() {
    add(new Producer(), "large", 1000);
    IntStream.range(0, 50).forEach(i -> add(new Producer(), "small", 10));
    int overtaken = 0;
    while (takeOne().equals("small") && ++overtaken < 100_000) {
      add(new Producer(), "small", 10);
    }
    assertThat(overtaken).as("at most about two shares for each of the others").isLessThan(11_000);
  }

  @Test
  void streamsGetEqualSharesHoweverMuchEachHasSent() {
    Producer greedy = new Producer();
    Producer modest = new Producer();
    IntStream.range(0, 10_000).forEach(i -> add(greedy, "greedy", 1));
    assertThat(turns.take(ENTRY_COST, Long.MAX_VALUE)).hasSize(ENTRY_COST);
    IntStream.range(0, 1500).forEach(i -> add(modest, "modest", 1));

    assertThat(turns.take(ENTRY_COST, Long.MAX_VALUE))
        .map(names::get)
        .filteredOn("modest"::equals)
        .hasSizeBetween(ENTRY_COST / 2 - 2, ENTRY_COST / 2 + 2);
  }

  @Test
  void pushesThatShareAnEntryKeepTheOrderOfTheirArrival() {
    add(new Producer(), "first", 100);
    add(new Producer(), "second", 1);
    assertThat(turns.take(ENTRY_COST, Long.MAX_VALUE))
        .map(names::get)
        .containsExactly("first", "second");
  }
}
