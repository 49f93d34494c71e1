package io.z4.core.store;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import io.z4.core.codec.DamageException;
import io.z4.core.codec.MalformedException;
import io.z4.core.disk.Disk;
import io.z4.core.disk.FileCheck;
import io.z4.core.disk.Syncer;
import io.z4.core.queue.MemoryTables;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TableReader;
import io.z4.core.queue.schema.Tables;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.SplittableRandom;
import java.util.TreeSet;
import java.util.random.RandomGenerator;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class StoreTest {
  private static final Disk DISK = new Disk(Syncer.real(), () -> false);

  private static final StoreSizes TWO_OPEN_FILES = new StoreSizes(1 << 20, 6 << 20, 2);

  @TempDir Path root;
  private final RandomGenerator random = new SplittableRandom(1);
  private Store store;

  @BeforeEach
  void openEmpty() throws IOException {
    store = Store.open(root.resolve("store"), null, DISK);
  }

  @AfterEach
  void close() {
    store.close();
  }

  @ParameterizedTest
  @EnumSource(names = {"ORDER", "TASKS", "DUE"})
  void readsSeePendingWritesMergedWithStoredRows(Table table) {
    MemoryTables expected = new MemoryTables();
    for (int i = 0; i < 20_000; i++) {
      byte[] key = key(4);
      byte[] value = bytes(random.nextInt(3));
      int action = random.nextInt(200);
      for (Tables tables : List.of(store, expected)) {
        if (action < 100) {
          tables.delete(table, key);
        } else if (action < 170 && expected.get(table, key) == null) {
          tables.insert(table, key, value);
        } else {
          tables.put(table, key, value);
        }
      }
      if (random.nextInt(40) == 0) {
        store.flush();
      }
      byte[] from = key(1 + random.nextInt(4));
      byte[] to = {(byte) (from[0] | 1), -1, -1, -1, -1};
      int limit = 1 + random.nextInt(6);
      assertThat(store.get(table, from)).isEqualTo(expected.get(table, from));
      assertThat(rows(store, table, from, to, limit))
          .isEqualTo(rows(expected, table, from, to, limit));
    }
  }

  @ParameterizedTest
  @EnumSource(names = {"ORDER", "TASKS", "DUE"})
  void rowsStayInOrderWhileTheirBlocksSplitAndEmpty(Table table) {
    MemoryTables expected = new MemoryTables();
    for (int round = 0; round < 300; round++) {
      int first = random.nextInt(2000);
      int end = first + 1 + random.nextInt(round % 2 == 0 ? 300 : 3);
      boolean deletes = random.nextBoolean();
      for (int i = first; i < end; i++) {
        byte[] value = bytes(random.nextInt(random.nextInt(50) == 0 ? 5000 : 200));
        for (Tables tables : List.of(store, expected)) {
          if (deletes) {
            tables.delete(table, number(i));
          } else {
            tables.put(table, number(i), value);
          }
        }
      }
      store.flush();
      for (int i = 0; i < 20; i++) {
        byte[] key = number(random.nextInt(2400));
        assertThat(store.get(table, key)).isEqualTo(expected.get(table, key));
        assertThat(rows(store, table, key, number(2400), 25))
            .isEqualTo(rows(expected, table, key, number(2400), 25));
      }
    }
    assertThat(Arrays.mismatch(MemoryTables.encode(store), MemoryTables.encode(expected)))
        .isEqualTo(-1);
  }

  @Test
  void writesFarBeyondTheBufferReachTheDiskWithoutAFlush() {
    for (int i = 0; i < 500; i++) {
      store.insert(Table.BODIES, number(i), new byte[64 << 10]);
    }

    try (Snapshot flushed = store.snapshot()) {
      assertThat(flushed.forEachRow(Table.BODIES, (key, value) -> {})).isBetween(200L, 499L);
    }
    assertThat(store.forEachRow(Table.BODIES, (key, value) -> {})).isEqualTo(500);
  }

  @Test
  void manyPendingWritesStayInOrderWhateverTheLengthOfTheirKeys() {
    MemoryTables expected = new MemoryTables();
    for (int i = 0; i < 30_000; i++) {
      byte[] key = new byte[1 + random.nextInt(30)];
      key[random.nextInt(key.length)] = (byte) (random.nextInt(4) * 0x43);
      boolean deletes = random.nextInt(10) < (i / 5000 % 2 == 0 ? 1 : 10);
      for (Tables tables : List.of(store, expected)) {
        if (deletes) {
          tables.delete(Table.ORDER, key);
        } else if (expected.get(Table.ORDER, key) == null) {
          tables.insert(Table.ORDER, key, number(i));
        }
      }
      assertThat(store.get(Table.ORDER, key)).isEqualTo(expected.get(Table.ORDER, key));
      assertThat(rows(store, Table.ORDER, key, new byte[] {-1}, 3))
          .isEqualTo(rows(expected, Table.ORDER, key, new byte[] {-1}, 3));
    }
  }

  @Test
  void aFlushOfManyScatteredRowsIsWholeAndHiddenFromEarlierSnapshots() {
    MemoryTables expected = new MemoryTables();
    for (int round = 0; round < 3; round++) {
      byte[] before = MemoryTables.encode(expected);
      for (int i = 0; i < 5000; i++) {
        byte[] key = number(random.nextInt(8000));
        for (Tables tables : List.of(store, expected)) {
          if (i % 3 == 0) {
            tables.delete(Table.SCHEDULED, key);
          } else {
            tables.put(Table.SCHEDULED, key, number(i));
          }
        }
      }
      try (Snapshot earlier = store.snapshot()) {
        store.flush();
        assertThat(Arrays.mismatch(MemoryTables.encode(earlier), before)).isEqualTo(-1);
      }
      assertThat(Arrays.mismatch(MemoryTables.encode(store), MemoryTables.encode(expected)))
          .isEqualTo(-1);
    }
  }

  @Test
  void rowDeletedBeforeAFlushLeavesNothingToWrite() {
    for (int i = 0; i < 100; i++) {
      store.insert(Table.TASKS, number(i), bytes(100_000));
    }
    assertThat(store.needsFlush()).isTrue();
    for (int i = 0; i < 100; i++) {
      store.delete(Table.TASKS, number(i));
    }
    assertThat(store.needsFlush()).isFalse();
  }

  @Test
  void checkpointHoldsExactlyWhatItsSnapshotSaw() throws IOException {
    Map<Path, byte[]> checkpoints = new LinkedHashMap<>();
    for (int i = 0; i < 6; i++) {
      churn();
      Path folder = Files.createDirectory(root.resolve("checkpoint-" + i));
      checkpoints.put(folder, MemoryTables.encode(store));
      try (Snapshot snapshot = store.snapshot()) {
        churn();
        snapshot.writeTo(folder);
      }
    }
    assertThat(store.diskBytes()).as("several files").isGreaterThan(8 << 20);
    // Twice, because a store that was opened from a checkpoint must not change it.
    for (int round = 0; round < 2; round++) {
      for (Map.Entry<Path, byte[]> checkpoint : checkpoints.entrySet()) {
        reopen(checkpoint.getKey());
        assertThat(Arrays.mismatch(MemoryTables.encode(store), checkpoint.getValue()))
            .isEqualTo(-1);
        churn();
      }
    }
  }

  @Test
  void startDiscardsWhatNoCheckpointHolds() throws IOException {
    churn();
    reopen(null);
    assertThat(MemoryTables.encode(store)).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(strings = {"the key", "the value"})
  void flippedBitInARowIsReportedAndNotServed(String victim) throws IOException {
    store.put(Table.TASKS, "the key".getBytes(UTF_8), "the value".getBytes(UTF_8));
    store.flush();
    Path checkpoint = Files.createDirectory(root.resolve("checkpoint"));
    try (Snapshot snapshot = store.snapshot()) {
      snapshot.writeTo(checkpoint);
    }
    Path file = Disk.list(checkpoint).get(0);
    byte[] content = Files.readAllBytes(file);
    content[new String(content, StandardCharsets.ISO_8859_1).indexOf(victim) + 4] ^= 1;
    Files.write(file, content);

    reopen(checkpoint);
    assertThatThrownBy(() -> MemoryTables.encode(store)).isInstanceOf(MalformedException.class);
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1})
  void fileThatChangesUnderTheStoreGetsIntoNoCheckpoint(int fullOrLast) throws IOException {
    while (store.diskBytes() < 8 << 20) {
      churn();
    }
    Path file = Disk.list(root.resolve("store")).get(fullOrLast);
    assertThat(file.toFile().setWritable(true)).isTrue();
    byte[] content = Files.readAllBytes(file);
    content[content.length - 1] ^= 1;
    Files.write(file, content);

    Path checkpoint = Files.createDirectory(root.resolve("checkpoint"));
    try (Snapshot snapshot = store.snapshot()) {
      snapshot.writeTo(checkpoint);
      assertThatThrownBy(() -> snapshot.verify(checkpoint.resolve(file.getFileName())))
          .isInstanceOf(DamageException.class)
          .hasMessageStartingWith(file.toString());
    }
    assertThatThrownBy(store.fileChecks().get(fullOrLast)::verify)
        .isInstanceOf(DamageException.class)
        .hasMessageStartingWith(file.toString());
  }

  @ParameterizedTest
  @ValueSource(strings = {".xd", ".xd.sums"})
  void aFileWhoseChecksumsAreOnDiskIsStillChecked(String damagedKind) throws IOException {
    store.close();
    store = Store.open(root.resolve("store"), null, DISK, TWO_OPEN_FILES);
    fillDue(20 << 20);
    byte[] rows = MemoryTables.encode(store);
    assertThat(rows.length).isGreaterThan(20 << 20);
    for (FileCheck check : store.fileChecks()) {
      check.verify();
    }

    Path file = root.resolve("store").resolve("00000000400" + damagedKind);
    assertThat(file.toFile().setWritable(true)).isTrue();
    byte[] content = Files.readAllBytes(file);
    content[content.length / 2] ^= 1;
    Files.write(file, content);

    assertThatThrownBy(() -> MemoryTables.encode(store))
        .isInstanceOf(DamageException.class)
        .hasMessageStartingWith(file.toString());
  }

  @Test
  void aStoreOfManyFilesIsReadWhileItsChecksumsAreComputed() throws IOException {
    int rows = fillDue(150 << 20);
    Path checkpoint = Files.createDirectory(root.resolve("checkpoint"));
    try (Snapshot snapshot = store.snapshot()) {
      snapshot.writeTo(checkpoint);
    }
    store.close();
    store = Store.open(root.resolve("store"), checkpoint, DISK, TWO_OPEN_FILES);

    assertThat(store.forEachRow(Table.DUE, (key, value) -> {})).isEqualTo(rows);
  }

  /** One queue drains in order, and the other loses rows anywhere, while both are refilled. */
  @Test
  void diskUseLevelsOffUnderChurn() {
    int rows = 8000;
    List<byte[]> anywhere = new ArrayList<>();
    NavigableSet<byte[]> inOrder = new TreeSet<>(Arrays::compareUnsigned);
    for (int i = 0; i < 5 * rows; i++) {
      byte[] key =
          ByteBuffer.allocate(9)
              .put((byte) (i % 2))
              .putInt(i + random.nextInt(rows))
              .putInt(i)
              .array();
      store.insert(Table.DUE, key, new byte[8000]);
      if (i % 2 == 0) {
        inOrder.add(key);
      } else {
        anywhere.add(key);
      }
      if (i >= rows) {
        store.delete(
            Table.DUE,
            i % 2 == 0 ? inOrder.pollFirst() : anywhere.remove(random.nextInt(anywhere.size())));
      }
      if (store.needsFlush()) {
        store.flush();
        store.collect(false, Long.MAX_VALUE);
      }
    }
    store.flush();

    await()
        .atMost(Duration.ofMinutes(1))
        .pollInSameThread()
        .until(
            () -> {
              store.collect(false, Long.MAX_VALUE);
              return store.diskBytes() <= rows * 8000L * 3 / 2;
            });
    assertThat(store.forEachRow(Table.DUE, (key, value) -> {})).isEqualTo(rows);
  }

  @Test
  void deletingAThirdOfEachFileGivesItsSpaceBack() throws IOException {
    for (int i = 0; i < 1200; i++) {
      store.insert(Table.BODIES, number(i), bytes(50_000));
      if (store.needsFlush()) {
        store.flush();
      }
    }
    store.flush();
    List<FileCheck> checks = store.fileChecks();
    for (int i = 0; i < 1200; i += 3) {
      store.delete(Table.BODIES, number(i));
    }
    store.flush();
    byte[] live = MemoryTables.encode(store);
    store.endReads();
    assertThat(store.diskBytes()).isGreaterThan(56 << 20);

    await()
        .atMost(Duration.ofMinutes(1))
        .pollInSameThread()
        .until(
            () -> {
              store.collect(false, Long.MAX_VALUE);
              return store.diskBytes() <= 44 << 20;
            });

    assertThat(Arrays.mismatch(MemoryTables.encode(store), live)).isEqualTo(-1);
    for (FileCheck ofAFileThatMayBeGone : checks) {
      ofAFileThatMayBeGone.verify();
    }
  }

  @Test
  void aSnapshotCannotBeReadOnceItsStoreIsReplaced() throws IOException {
    store.put(Table.TASKS, number(1), bytes(8));
    store.flush();
    try (Snapshot snapshot = store.snapshot()) {
      assertThat(snapshot.get(Table.TASKS, number(1))).hasSize(8);

      store.close();
      store = Store.open(root.resolve("store"), null, DISK);

      assertThatThrownBy(() -> snapshot.get(Table.TASKS, number(1)))
          .isInstanceOf(StoreClosedException.class);
      assertThatThrownBy(() -> rows(snapshot, Table.TASKS, number(0), number(2), 1))
          .isInstanceOf(StoreClosedException.class);
    }
  }

  @Test
  void aScanFailsIfItsStoreIsClosedBeforeItEnds() throws IOException {
    Store closing = Store.open(root.resolve("closing"), null, DISK);
    closing.put(Table.TASKS, number(1), bytes(8));
    closing.flush();
    TableReader.Visitor closer =
        (key, value) -> {
          closing.close();
          return false;
        };

    try (Snapshot snapshot = closing.snapshot()) {
      assertThatThrownBy(() -> snapshot.scan(Table.TASKS, number(0), number(2), closer))
          .isInstanceOf(StoreClosedException.class);
    }
  }

  /** Returns the number of rows. */
  private int fillDue(int bytes) {
    int rows = bytes / 50_000 + 1;
    for (int i = 0; i < rows; i++) {
      store.insert(Table.DUE, number(i), new byte[50_000]);
      if (store.needsFlush()) {
        store.flush();
      }
    }
    store.flush();
    return rows;
  }

  private void churn() {
    for (int i = 0; i < 40; i++) {
      store.put(Table.BODIES, number(random.nextInt(60)), bytes(random.nextInt(65_536)));
      store.put(Table.SCHEDULED, key(4), bytes(0));
      store.delete(Table.SCHEDULED, key(4));
    }
    store.flush();
  }

  private void reopen(Path checkpoint) throws IOException {
    store.close();
    store = Store.open(root.resolve("store"), checkpoint, DISK);
  }

  private static List<String> rows(
      TableReader tables, Table table, byte[] from, byte[] to, int limit) {
    HexFormat hex = HexFormat.of();
    List<String> rows = new ArrayList<>();
    tables.scan(
        table,
        from,
        to,
        (key, value) -> rows.add(hex.formatHex(key) + hex.formatHex(value)) && rows.size() < limit);
    return rows;
  }

  /** Few, so that they meet; with bytes on both sides of the sign. */
  private byte[] key(int length) {
    byte[] key = new byte[length];
    for (int i = 0; i < length; i++) {
      key[i] = (byte) (random.nextInt(4) * 0x43);
    }
    return key;
  }

  private static byte[] number(int number) {
    return ByteBuffer.allocate(4).putInt(number).array();
  }

  private byte[] bytes(int length) {
    byte[] bytes = new byte[length];
    random.nextBytes(bytes);
    return bytes;
  }
}
