package io.z4.core.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.raft.Guard;
import java.util.EnumMap;
import java.util.EnumSet;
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
  private static final long SEEDS = Long.getLong("z4.seeds", 600);

  private static final long MAX_SEEDS_TO_CATCH = 5000;

  /** These show in few seeds, so the search skips the seeds of other themes. */
  private static final Map<Guard, Repertoire.Theme> RARE =
      Map.of(
          Guard.KEEP_MATCHING_ENTRIES, Repertoire.Theme.SHORT_REIGNS,
          Guard.MATCH_EACH_ENTRY, Repertoire.Theme.SHORT_REIGNS,
          Guard.COMMIT_THROUGH_OWN_TERM, Repertoire.Theme.SHORT_REIGNS,
          Guard.WRITE_IN_ITS_TERM, Repertoire.Theme.CONTESTED_ELECTIONS,
          Guard.SKIP_STALE_SNAPSHOT, Repertoire.Theme.REFILLS);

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
    // The check of histories would stop a peer before the audit could see the harm.
    Set<Guard> disabled = EnumSet.of(guard, Guard.CHECK_HISTORY);
    assertCaught(RARE.get(guard), seed -> new Simulation(seed, disabled));
  }

  @Test
  void everyRuleHoldsThroughTheFaults() {
    for (long seed = FIRST_SEED; seed <= FIRST_SEED + SEEDS / 10; seed++) {
      assertThat(new Simulation(seed, SimClients::new).withEveryRule().run())
          .as("seed %d", seed)
          .isEmpty();
    }
  }

  @Test
  void missingFsyncIsCaught() {
    assertCaught(null, seed -> new Simulation(seed, Set.of()).withoutSyncs());
  }

  private static void assertCaught(Repertoire.Theme onlyTheme, LongFunction<Simulation> sabotaged) {
    OptionalLong caught =
        LongStream.rangeClosed(1, MAX_SEEDS_TO_CATCH)
            .filter(seed -> onlyTheme == null || sabotaged.apply(seed).theme() == onlyTheme)
            .filter(seed -> !sabotaged.apply(seed).run().isEmpty())
            .findFirst();
    assertThat(caught).isPresent();
    assertThat(new Simulation(caught.getAsLong(), Set.of()).run())
        .as("seed %d without the sabotage", caught.getAsLong())
        .isEmpty();
  }
}
