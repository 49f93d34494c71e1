package io.z4.core.raft.log;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.z4.core.codec.DamageException;
import io.z4.core.raft.checkpoint.Checkpoint;
import io.z4.core.raft.cluster.JGroupsAddresses;
import io.z4.core.raft.cluster.Membership;
import io.z4.core.simulation.Environments;
import io.z4.core.simulation.SimDisk;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.UUID;
import java.util.random.RandomGenerator;
import java.util.stream.LongStream;
import org.jgroups.Address;
import org.jgroups.protocols.raft.LogEntries;
import org.jgroups.protocols.raft.LogEntry;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SegmentedLogTest {
  /** Three of this test's entries fill a segment. */
  private static final int SEGMENT_BYTES = 110;

  private static final int RECORD_BYTES = 33;
  private static final Address CANDIDATE = JGroupsAddresses.of(new UUID(1, 2));

  private final SimDisk disk = SimDisk.inMemory();
  private final Path folder = disk.root().resolve("log");
  private Checkpoint checkpoint = Checkpoint.EMPTY;
  private SegmentedLog log;

  @BeforeEach
  void create() throws IOException {
    SegmentedLog.create(folder, disk.disk());
    open();
  }

  @Test
  void syncedEntriesSurviveALossOfPowerAndOthersDoNot() throws IOException {
    append(1, 7);
    log.sync();
    append(1, 1);
    reboot();
    assertThat(entries()).isEqualTo(expected(7));
  }

  @Test
  void largeEntriesSurviveALossOfPower() throws IOException {
    List<String> texts = List.of("0123456789".repeat(60_000), "small", "abc".repeat(20_000));
    for (String text : texts) {
      log.append(log.lastAppended() + 1, LogEntries.create(new LogEntry(1, text.getBytes(UTF_8))));
    }
    log.sync();
    reboot();
    assertThat(entries()).isEqualTo(texts);
  }

  @Test
  void cutAtAnyBytePastTheMarkIsATornTail() throws IOException {
    append(1, 4);
    log.sync();
    append(1, 2);
    log.close();
    Path last = segment(4);
    byte[] whole = Files.readAllBytes(last);
    byte[] mark = Files.readAllBytes(folder.resolve("synced"));
    for (int lost = 1; lost <= 2 * RECORD_BYTES; lost++) {
      Files.write(folder.resolve("synced"), mark);
      Files.write(last, Arrays.copyOf(whole, whole.length - lost));
      open();
      int kept = lost <= RECORD_BYTES ? 5 : 4;
      assertThat(entries()).isEqualTo(expected(kept));

      append(1, 6 - kept);
      log.close();
      assertThat(last).hasBinaryContent(whole);
    }
  }

  @Test
  void cutAtAnyByteBeforeTheMarkIsDamage() throws IOException {
    append(1, 9);
    log.sync();
    log.close();
    for (Path file : SimDisk.files(folder)) {
      byte[] whole = Files.readAllBytes(file);
      for (int length = 0; length < whole.length; length++) {
        disk.truncate(file, length);
        assertDamaged(file);
        Files.write(file, whole);
      }
    }
  }

  @Test
  void anyFlippedBitIsDamage() throws IOException {
    log.currentTerm(1).votedFor(CANDIDATE);
    append(1, 5);
    log.sync();
    log.close();
    for (Path file : SimDisk.files(folder)) {
      for (long bit = 0; bit < 8 * Files.size(file); bit++) {
        disk.flipBit(file, bit);
        assertDamaged(file);
        disk.flipBit(file, bit);
      }
    }
    open();
    assertThat(entries()).isEqualTo(expected(5));
  }

  @Test
  void bitThatFlipsWhileTheLogIsOpenIsNotServed() {
    append(1, 2);
    log.uncacheBefore(3);
    disk.flipBit(segment(1), 8 * 50);
    assertThatThrownBy(() -> log.entry(1))
        .isInstanceOf(DamageException.class)
        .hasMessageStartingWith(segment(1).toString());
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "00000000000000000001.log",
        "00000000000000000004.log",
        "00000000000000000007.log",
        "synced",
        "vote"
      })
  void anyMissingFileIsDamage(String name) throws IOException {
    append(1, 9);
    log.sync();
    log.close();
    Files.delete(folder.resolve(name));
    assertThatThrownBy(this::open)
        .isInstanceOf(DamageException.class)
        .hasMessageStartingWith(folder.toString());
  }

  @Test
  void termAndVoteSurviveALossOfPower() throws IOException {
    log.currentTerm(5).votedFor(CANDIDATE);
    reboot();
    assertThat(log.currentTerm()).isEqualTo(5);
    assertThat(log.votedFor()).isEqualTo(CANDIDATE);

    log.currentTerm(6);
    reboot();
    assertThat(log.votedFor()).isNull();
  }

  @Test
  void termNeverFalls() throws IOException {
    log.currentTerm(5).currentTerm(4);
    append(2, 3);
    log.sync();
    log.deleteAllEntriesStartingFrom(2);
    reboot();
    assertThat(log.currentTerm()).isEqualTo(5);
  }

  @Test
  void commitIndexCostsNoSync() {
    append(1, 1);
    log.sync();
    long before = disk.syncs();
    log.commitIndex(1);
    assertThat(disk.syncs()).isEqualTo(before);
    assertThatThrownBy(() -> log.deleteAllEntriesStartingFrom(1)).hasMessageContaining("committed");
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2, 3, 4, 5, 7, 9})
  void truncationThatLosesPowerAtAnySyncLeavesAGoodPrefix(int from) throws IOException {
    RandomGenerator random = new SplittableRandom(from);
    for (int sync = 1; sync <= 5; sync++) {
      append(1, 9 - (int) log.lastAppended());
      log.sync();
      log.syncMark();
      disk.failSync(sync);
      Throwable failure = catchThrowable(() -> log.deleteAllEntriesStartingFrom(from));
      disk.failSync(0);
      log.close();
      disk.losePower(random::nextInt);
      open();
      assertThat(log.lastAppended()).isBetween(from - 1L, failure == null ? from - 1L : 9);
      assertThat(entries()).isEqualTo(expected((int) log.lastAppended()));
    }
  }

  @Test
  void cutKeepsWhatFollowsTheCheckpointAndWhatALaggardWants() {
    append(1, 12);
    assertThat(log.detachOldSegments(8, 5, Long.MAX_VALUE)).containsExactly(segment(1));
    assertThat(log.detachOldSegments(8, 5, 0)).containsExactly(segment(4));
    assertThat(log.firstAppended()).isEqualTo(6);
    assertThat(log.termAt(6)).isOne();
  }

  @Test
  void segmentThatOutlivedItsDeletionIsDeletedAtTheNextStart() throws IOException {
    append(1, 12);
    log.sync();
    checkpoint = new Checkpoint(8, 1, Membership.NONE, List.of());
    Files.delete(log.detachOldSegments(8, 8, 0).get(1));
    log.close();
    open();
    assertThat(log.firstAppended()).isEqualTo(6);
    assertThat(segment(1)).doesNotExist();
  }

  @ParameterizedTest
  @ValueSource(ints = {5, 70})
  void damagedSegmentIsDroppedOnlyIfTheCheckpointCoversAllOfIt(int damagedByte) throws IOException {
    append(1, 9);
    log.sync();
    log.close();
    disk.flipBit(segment(4), 8L * damagedByte);
    checkpoint = new Checkpoint(5, 1, Membership.NONE, List.of());
    assertDamaged(segment(4));
    assertThat(segment(1)).exists();

    checkpoint = new Checkpoint(6, 1, Membership.NONE, List.of());
    open();

    assertThat(entries()).isEqualTo(expected(9).subList(6, 9));
    assertThat(log.droppedDamage()).hasMessageStartingWith(segment(4) + " is damaged");
    assertThat(SegmentChain.files(folder)).containsExactly(segment(7));
  }

  @ParameterizedTest
  @ValueSource(ints = {3, 20})
  void logThatDoesNotLeadUpToTheCheckpointStartsOverAfterIt(int index) throws IOException {
    append(1, 5);
    log.sync();
    checkpoint = new Checkpoint(index, 2, Membership.NONE, List.of());
    reboot();
    reboot();
    assertThat(entries()).isEmpty();
    assertThat(log.commitIndex()).isEqualTo(index);
    assertThat(log.lastTerm()).isEqualTo(2);
  }

  private void open() throws IOException {
    log =
        new SegmentedLog(
            folder, checkpoint, SEGMENT_BYTES, Environments.on(disk.disk()), version -> {});
  }

  private void reboot() throws IOException {
    log.close();
    disk.losePower();
    open();
  }

  private void assertDamaged(Path file) {
    assertThatThrownBy(this::open)
        .isInstanceOf(DamageException.class)
        .hasMessageStartingWith(file + " is damaged");
  }

  private void append(long term, int count) {
    for (int i = 0; i < count; i++) {
      long index = log.lastAppended() + 1;
      log.append(index, LogEntries.create(new LogEntry(term, text(index).getBytes(UTF_8))));
    }
  }

  private List<String> entries() {
    List<String> entries = new ArrayList<>();
    log.forEach((entry, index) -> entries.add(new String(entry.command(), UTF_8)));
    return entries;
  }

  private static List<String> expected(int count) {
    return LongStream.rangeClosed(1, count).mapToObj(SegmentedLogTest::text).toList();
  }

  private static String text(long index) {
    return "entry %02d".formatted(index);
  }

  private Path segment(long firstIndex) {
    return folder.resolve("%020d.log".formatted(firstIndex));
  }
}
