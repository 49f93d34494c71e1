package io.z4.core.replica;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.queue.MemoryTables;
import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.command.ScheduleChange;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.queue.machine.RuleLimits;
import java.io.IOException;
import java.io.InputStream;
import java.lang.reflect.RecordComponent;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Replays the logs in the resource folder release-1, whose README says what they hold. */
class Release1ReplayTest {
  private static final Map<String, String> LOG_BY_LIMIT =
      Map.of(
          "maxQueues", "queues",
          "maxSchedules", "schedules",
          "maxLeasedBytes", "bursts",
          "maxAdvancedByPushes", "bursts",
          "maxChangedPerStep", "bursts",
          "maxSkippedByPurge", "sweeps",
          "maxSkippedByRedrive", "sweeps");

  static List<String> logs() {
    return List.of("mixed", "bursts", "sweeps", "queues", "schedules");
  }

  static List<String> limits() {
    return Arrays.stream(RuleLimits.class.getRecordComponents())
        .map(RecordComponent::getName)
        .toList();
  }

  @ParameterizedTest
  @MethodSource("logs")
  void aReplicaReachesTheRecordedTablesAndResultsAcrossRestarts(String log, @TempDir Path folder)
      throws IOException {
    assertThat(LogReplay.digests(entries(log), folder))
        .isNotEmpty()
        .containsExactlyElementsOf(recordedDigests(log));
  }

  @ParameterizedTest
  @MethodSource("logs")
  void eachEntryIsEncodedAsItWasRecorded(String log) throws IOException {
    assertThat(entries(log))
        .isNotEmpty()
        .allMatch(entry -> Arrays.equals(Batch.decode(entry).encode(1), entry));
  }

  @Test
  void theLogsHoldEveryKindOfCommandAndOfResult() throws IOException {
    Set<Class<?>> seen = new HashSet<>();
    for (String log : logs()) {
      QueueMachine machine = new QueueMachine(new MemoryTables());
      for (byte[] entry : entries(log)) {
        Batch batch = Batch.decode(entry);
        for (Command command : batch.commands()) {
          seen.add(command.getClass());
          if (command instanceof Command.ScheduleCommand schedule) {
            seen.add(schedule.change().getClass());
          }
        }
        machine.apply(batch).results().forEach(result -> seen.add(result.getClass()));
      }
    }

    // These are all the kinds that release 1 has.
    assertThat(seen).filteredOn(Command.class::isAssignableFrom).hasSize(16);
    assertThat(seen).filteredOn(ScheduleChange.class::isAssignableFrom).hasSize(5);
    assertThat(seen).filteredOn(Result.class::isAssignableFrom).hasSize(13);
  }

  @ParameterizedTest
  @MethodSource("limits")
  void aLimitThatIsOffByOneChangesTheResults(String limit) throws Exception {
    String log = LOG_BY_LIMIT.get(limit);

    assertThat(givesRecordedResults(log, changed(limit, 0))).isTrue();
    assertThat(givesRecordedResults(log, changed(limit, -1))).isFalse();
    assertThat(givesRecordedResults(log, changed(limit, 1))).isFalse();
  }

  private static boolean givesRecordedResults(String log, RuleLimits limits) throws IOException {
    QueueMachine machine = new QueueMachine(new MemoryTables(), limits);
    OutcomeDigest results = new OutcomeDigest();
    var recorded = recordedDigests(log).iterator();
    for (byte[] entry : entries(log)) {
      Batch batch = Batch.decode(entry);
      results.add(machine.apply(batch));
      if (LogReplay.isMark(batch) && !recorded.next().endsWith(results.finish())) {
        return false;
      }
    }
    return true;
  }

  private static RuleLimits changed(String limit, int change) throws ReflectiveOperationException {
    List<Object> values = new ArrayList<>();
    for (RecordComponent component : RuleLimits.class.getRecordComponents()) {
      int value = (int) component.getAccessor().invoke(RuleLimits.VERSION_1);
      values.add(component.getName().equals(limit) ? value + change : value);
    }
    return (RuleLimits) RuleLimits.class.getConstructors()[0].newInstance(values.toArray());
  }

  private static List<byte[]> entries(String log) throws IOException {
    return LogReplay.entries(open(log + ".log.gz.gz"));
  }

  private static List<String> recordedDigests(String log) throws IOException {
    try (InputStream file = open(log + ".digests")) {
      return new String(file.readAllBytes(), StandardCharsets.UTF_8).lines().toList();
    }
  }

  private static InputStream open(String file) {
    return Release1ReplayTest.class.getResourceAsStream("/release-1/" + file);
  }
}
