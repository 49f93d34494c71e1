package io.z4.core.raft;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.EnumMap;
import java.util.Map;
import java.util.OptionalLong;
import java.util.Set;
import java.util.function.LongFunction;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class SimulationTest {
  private static final long FIRST_SEED = Long.getLong("z4.firstSeed", 1);
  private static final long SEEDS = Long.getLong("z4.seeds", 800);

  /** The rarest sabotage shows in about one seed of 200. */
  private static final long MAX_SEEDS_TO_CATCH = 3000;

  /** Where the search for the rare ones begins. It only takes longer once these are out of date. */
  private static final Map<Guard, Long> SHORTCUTS =
      Map.of(
          Guard.KEEP_MATCHING_ENTRIES, 61L,
          Guard.MATCH_EACH_ENTRY, 61L,
          Guard.WRITE_IN_ITS_TERM, 101L,
          Guard.COMMIT_THROUGH_OWN_TERM, 174L,
          Guard.SKIP_STALE_SNAPSHOT, 260L);

  @Test
  void seedsRunClean() {
    Map<Fault, Integer> faults = new EnumMap<>(Fault.class);
    long events = 0;
    for (long seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
      Simulation simulation = new Simulation(seed, Set.of());
      assertThat(simulation.run())
          .as("seed %d; replay it with: make simulate FIRST=%d SEEDS=1 LOG=INFO", seed, seed)
          .isEmpty();
      simulation.faults().forEach((fault, count) -> faults.merge(fault, count, Integer::sum));
      events += simulation.history.size();
    }
    System.out.printf(
        "%d seeds ran clean, with %d events and the faults %s%n", SEEDS, events, faults);
  }

  @ParameterizedTest
  @ValueSource(longs = {1, 2, 3, 4, 5})
  void seedReplaysExactly(long seed) {
    Simulation first = new Simulation(seed, Set.of());
    Simulation second = new Simulation(seed, Set.of());
    assertThat(second.run()).isEqualTo(first.run());
    assertThat(second.history).isNotEmpty().isEqualTo(first.history);
  }

  @ParameterizedTest
  @EnumSource(Guard.class)
  void missingGuardIsCaught(Guard guard) {
    assertCaught(SHORTCUTS.getOrDefault(guard, 1L), seed -> new Simulation(seed, Set.of(guard)));
  }

  @Test
  void missingFsyncIsCaught() {
    assertCaught(1, seed -> new Simulation(seed, Set.of()).withoutSyncs());
  }

  private static void assertCaught(long firstSeed, LongFunction<Simulation> sabotaged) {
    OptionalLong caught =
        LongStream.rangeClosed(firstSeed, MAX_SEEDS_TO_CATCH)
            .filter(seed -> !sabotaged.apply(seed).run().isEmpty())
            .findFirst();
    assertThat(caught).isPresent();
    assertThat(new Simulation(caught.getAsLong(), Set.of()).run())
        .as("seed %d without the sabotage", caught.getAsLong())
        .isEmpty();
  }
}
