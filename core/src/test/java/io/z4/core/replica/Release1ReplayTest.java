package io.z4.core.replica;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.codec.ByteReader;
import io.z4.core.disk.Disk;
import io.z4.core.disk.Syncer;
import io.z4.core.queue.MemoryTables;
import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.queue.machine.RuleLimits;
import java.io.IOException;
import java.io.InputStream;
import java.lang.reflect.RecordComponent;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.zip.GZIPInputStream;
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
    OutcomeDigest results = new OutcomeDigest();
    Disk disk = new Disk(Syncer.real(), () -> false);
    Replica replica = new Replica(folder.resolve("store"), disk, () -> {}, reportingTo(results));
    List<String> digests = new ArrayList<>();
    try {
      replica.restore(null);
      replica.lead(1);
      List<byte[]> entries = entries(log);
      for (int index = 1; index <= entries.size(); index++) {
        byte[] entry = entries.get(index - 1);
        replica.apply(index, entry);
        if (isMark(Batch.decode(entry))) {
          digests.add(index + " " + replica.digest(index).join() + " " + results.finish());
          if (index < entries.size()) {
            restart(replica, Files.createDirectory(folder.resolve("checkpoint-" + index)));
          }
        }
      }
    } finally {
      replica.close();
    }

    assertThat(digests).isNotEmpty().containsExactlyElementsOf(recordedDigests(log));
  }

  @ParameterizedTest
  @MethodSource("logs")
  void eachEntryIsEncodedAsItWasRecorded(String log) throws IOException {
    assertThat(entries(log))
        .isNotEmpty()
        .allMatch(entry -> Arrays.equals(Batch.decode(entry).encode(), entry));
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
      if (isMark(batch) && !recorded.next().endsWith(results.finish())) {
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

  private static void restart(Replica replica, Path checkpoint) throws IOException {
    try (var frozen = replica.freeze()) {
      frozen.writeTo(checkpoint);
    }
    replica.restore(checkpoint);
  }

  private static boolean isMark(Batch batch) {
    return batch.commands().contains(new Command.Mark());
  }

  private static List<byte[]> entries(String log) throws IOException {
    try (InputStream file = new GZIPInputStream(new GZIPInputStream(open(log + ".log.gz.gz")))) {
      List<byte[]> entries = new ArrayList<>();
      for (ByteReader in = new ByteReader(file.readAllBytes()); in.remaining() > 0; ) {
        entries.add(in.sized());
      }
      return entries;
    }
  }

  private static List<String> recordedDigests(String log) throws IOException {
    try (InputStream file = open(log + ".digests")) {
      return new String(file.readAllBytes(), StandardCharsets.UTF_8).lines().toList();
    }
  }

  private static InputStream open(String file) {
    return Release1ReplayTest.class.getResourceAsStream("/release-1/" + file);
  }

  private static Replica.Listener reportingTo(OutcomeDigest results) {
    return new Replica.Listener() {
      @Override
      public void lead(long term) {}

      @Override
      public void applied(long index, Outcome outcome) {
        results.add(outcome);
      }

      @Override
      public void follow() {}
    };
  }
}
