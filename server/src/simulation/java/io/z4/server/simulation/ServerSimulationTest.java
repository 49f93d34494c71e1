package io.z4.server.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.history.Event;
import io.z4.core.simulation.Fault;
import io.z4.core.simulation.Simulation;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

@ExtendWith(QuietLogs.class)
class ServerSimulationTest {
  private static final long FIRST_SEED = Long.getLong("z4.firstSeed", 1);
  private static final long SEEDS = Long.getLong("z4.seeds", 100);
  private static final long MAX_SEEDS_TO_CATCH = 200;

  private static Simulation simulation(long seed, Sabotage sabotage) {
    return new Simulation(seed, stage -> new ServerWorkload(stage, sabotage));
  }

  @Test
  void seedsRunClean() {
    Map<Fault, Integer> faults = new EnumMap<>(Fault.class);
    long deliveries = 0;
    for (long seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
      Simulation simulation = simulation(seed, null);
      assertThat(simulation.run())
          .as("seed %d; replay it with: make simulate FIRST=%d SEEDS=1 LOG=INFO", seed, seed)
          .isEmpty();
      simulation.faults().forEach((fault, count) -> faults.merge(fault, count, Integer::sum));
      deliveries += simulation.history.stream().filter(Event.Delivery.class::isInstance).count();
    }
    System.out.printf(
        "%d seeds ran clean with servers, with %d deliveries and the faults %s%n",
        SEEDS, deliveries, faults);
  }

  @ParameterizedTest
  @ValueSource(longs = {1, 2, 3})
  void seedReplaysExactly(long seed) {
    Simulation first = simulation(seed, null);
    Simulation second = simulation(seed, null);
    assertThat(second.run()).isEqualTo(first.run());
    assertThat(second.history).isNotEmpty().isEqualTo(first.history);
  }

  @ParameterizedTest
  @EnumSource(Sabotage.class)
  void sabotageIsCaught(Sabotage sabotage) {
    assertThat(firstViolation(sabotage)).contains(sabotage.violation);
  }

  private static String firstViolation(Sabotage sabotage) {
    for (long seed = 1; seed <= MAX_SEEDS_TO_CATCH; seed++) {
      List<String> violations = simulation(seed, sabotage).run();
      if (!violations.isEmpty()) {
        return violations.get(0);
      }
    }
    return "no seed has noticed";
  }
}
