package io.z4.core.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.DamageException;
import io.z4.core.codec.MalformedException;
import io.z4.core.disk.Disk;
import io.z4.core.disk.Syncer;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TableReader;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.concurrent.Callable;
import java.util.random.RandomGenerator;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RunTreeTest {
  private static final Disk DISK = new Disk(Syncer.real(), () -> false);

  /** A block holds a few entries, and a merge takes many steps. */
  private static final StoreSizes TINY = new StoreSizes(1 << 20, 3000);

  private static final Table TABLE = Table.DUE;

  @TempDir Path root;
  private final NavigableMap<byte[], byte[]> model = new TreeMap<>(Arrays::compareUnsigned);
  private RandomGenerator random = new SplittableRandom(1);
  private Store store;

  @AfterEach
  void close() {
    store.close();
  }

  /** The steps happen where the seed puts them, so each kind of write meets unfinished merges. */
  @ParameterizedTest
  @ValueSource(ints = {1, 2, 3, 4, 5, 6})
  void agreesWithAMapThroughMergesSweepsSnapshotsAndRestarts(int seed) throws IOException {
    random = new SplittableRandom(seed);
    open(null, TINY);
    store.xodus.merger().close();
    Snapshot held = store.snapshot();
    NavigableMap<byte[], byte[]> heldModel = new TreeMap<>(model);
    for (int round = 0; round < 700; round++) {
      writeSomething(seed % 2 == 0 && round < 400, round);
      compareSome(store, model);
      store.flush();
      for (int steps = random.nextInt(1 + seed); steps > 0; steps--) {
        step();
      }
      compareSome(store, model);
      compareSome(held, heldModel);
      if (random.nextInt(30) == 0) {
        compareAll(held, heldModel);
        held.close();
        if (random.nextInt(4) == 0) {
          reopen(checkpoint(), TINY);
          store.xodus.merger().close();
        }
        held = store.snapshot();
        heldModel = new TreeMap<>(model);
      }
    }
    held.close();
    compareAll(store, model);

    List.copyOf(model.keySet()).forEach(this::delete);
    store.flush();
    stepToTheEnd();
    assertThat(tree().runCount()).isZero();
    assertThat(storedValues()).as("only the directory").isOne();
  }

  @Test
  void agreesWithAMapWhileItsOwnThreadMerges() throws IOException {
    open(null, TINY);
    for (int round = 0; round < 1000; round++) {
      writeSomething(round < 500, round);
      store.flush();
      compareSome(store, model);
    }
    compareAll(store, model);
    List.copyOf(model.keySet()).forEach(this::delete);
    store.flush();
    collectUntil(() -> tree().runCount() == 0);
  }

  @Test
  void rowsThatAreWrittenInOrderStayOneRun() throws IOException {
    open(null, TINY);
    store.xodus.merger().close();
    for (int i = 0; i < 500; i++) {
      put(key(1, i), 20);
      store.flush();
    }
    assertThat(tree().runCount()).isOne();
  }

  @Test
  void theWriterBoundsTheRunsIfTheMergesFallBehind() throws IOException {
    open(null, TINY);
    store.xodus.merger().close();
    for (int round = 0; round < 600; round++) {
      putScattered(1, 20);
      store.flush();
      assertThat(tree().runCount()).isLessThan(3 * MergePolicy.MAX_RUNS);
    }
  }

  @Test
  void manyLookupsHaveTheRunsMerged() throws IOException {
    fillRuns(10);
    stepToTheEnd();
    assertThat(tree().runCount()).isEqualTo(10);

    for (int i = 0; i < 2000; i++) {
      store.scan(TABLE, key(2, 2 * i), Keys.end(), (key, value) -> false);
    }
    stepToTheEnd();
    assertThat(tree().runCount()).isOne();
  }

  @Test
  void aLookupSkipsTheRunsOfOtherSequenceNumbers() throws IOException {
    open(null, TINY);
    store.xodus.merger().close();
    for (int sequence = 0; sequence < 1000; sequence++) {
      put(new ByteWriter(8).fixed(random.nextInt(30_000), 2).fixed(sequence, 6).toArray(), 8);
      if (sequence % 100 == 99) {
        store.flush();
      }
    }
    model.forEach((key, value) -> assertThat(store.get(TABLE, key)).isEqualTo(value));

    store.xodus.write(
        true,
        transaction -> {
          List<Run> runs = new RunStorage(tree().tree, transaction).directory().runs();
          assertThat(runs).hasSize(10);
          // The oldest run has also taken the highest keys of later flushes.
          assertThat(model.keySet())
              .allMatch(key -> runs.stream().filter(run -> run.mayHold(key)).count() <= 2);
        });
  }

  @Test
  void theDrainedHeadOfAQueueIsRemovedWithoutAMerge() throws IOException {
    fillRuns(10);
    long before = storedValues();
    List.copyOf(model.tailMap(key(2, 0)).keySet()).subList(0, 200).forEach(this::delete);
    store.flush();
    stepToTheEnd();

    assertThat(tree().runCount()).as("no run of deletions").isEqualTo(10);
    assertThat(storedValues()).isLessThan(before - 30);
    compareAll(store, model);
  }

  @Test
  void aScanHasTheDeletionsThatItPassedRemoved() throws IOException {
    fillRuns(10);
    List.copyOf(model.tailMap(key(2, 0)).keySet()).subList(0, 200).forEach(this::delete);
    store.flush();
    reopen(checkpoint(), TINY);
    store.xodus.merger().close();
    stepToTheEnd();
    assertThat(tree().runCount()).as("the restart forgot the stretch").isEqualTo(11);

    compareAll(store, model);
    stepToTheEnd();
    assertThat(tree().runCount()).isEqualTo(10);
  }

  @Test
  void aSnapshotSeesNoBlockThatIsAppendedAfterTheRunsTailWasSwept() throws IOException {
    open(null, TINY);
    store.xodus.merger().close();
    for (int i = 0; i < 1000; i++) {
      put(key(1, i), 20);
    }
    store.flush();
    List.copyOf(model.tailMap(key(1, 950)).keySet()).forEach(this::delete);
    store.flush();
    stepToTheEnd();
    NavigableMap<byte[], byte[]> before = new TreeMap<>(model);

    try (Snapshot earlier = store.snapshot()) {
      put(key(2, 0), 20);
      store.flush();
      compareAll(store, model);
      compareAll(earlier, before);
    }
  }

  @Test
  void aMergeReportsTheDamageThatItMeets() throws IOException {
    open(null, TINY);
    store.put(TABLE, key(1, 5), "the value".getBytes(StandardCharsets.UTF_8));
    store.flush();
    Path checkpoint = checkpoint();
    Path file = Disk.list(checkpoint).get(0);
    byte[] content = Files.readAllBytes(file);
    content[new String(content, StandardCharsets.ISO_8859_1).indexOf("the value")] ^= 1;
    Files.write(file, content);
    reopen(checkpoint, TINY);

    assertThatThrownBy(() -> store.get(TABLE, key(1, 5))).isInstanceOf(MalformedException.class);
    store.delete(TABLE, key(1, 4));
    store.flush();
    assertThatThrownBy(() -> collectUntil(() -> false)).isInstanceOf(DamageException.class);
  }

  private void writeSomething(boolean growing, int round) {
    int queue = 1 + random.nextInt(3);
    List<byte[]> tail = List.copyOf(model.tailMap(randomKey()).keySet());
    switch (random.nextInt(growing ? 4 : 7)) {
      case 0, 1 -> putScattered(queue, 1 + random.nextInt(40));
      case 2 -> {
        for (int i = random.nextInt(10); i >= 0; i--) {
          put(key(4, 10 * round + i), random.nextInt(random.nextInt(20) == 0 ? 6000 : 30));
        }
      }
      case 3 -> tail.stream().limit(random.nextInt(10)).forEach(key -> put(key, 5));
      case 4 -> tail.stream().limit(random.nextInt(40)).forEach(this::delete);
      case 5 ->
          List.copyOf(model.tailMap(key(queue, 0)).keySet()).stream()
              .limit(random.nextInt(40))
              .forEach(this::delete);
      default -> {
        tail.stream().filter(key -> random.nextInt(100) == 0).forEach(this::delete);
        delete(randomKey());
      }
    }
  }

  /** Makes runs of 200 rows in two queues, and leaves their upkeep to the test. */
  private void fillRuns(int count) throws IOException {
    open(null, TINY);
    store.xodus.merger().close();
    for (int run = 0; run < count; run++) {
      putScattered(1, 100);
      putScattered(2, 100);
      put(key(3, 0), 0);
      store.flush();
    }
  }

  private void putScattered(int queue, int rows) {
    for (int i = 0; i < rows; i++) {
      put(key(queue, random.nextInt(1 << 14)), random.nextInt(30));
    }
  }

  private void put(byte[] key, int valueBytes) {
    byte[] value = new byte[valueBytes];
    random.nextBytes(value);
    if (model.put(key, value) == null) {
      store.insert(TABLE, key, value);
    } else {
      store.put(TABLE, key, value);
    }
  }

  private void delete(byte[] key) {
    model.remove(key);
    store.delete(TABLE, key);
  }

  private void compareSome(TableReader tables, NavigableMap<byte[], byte[]> expected) {
    // Most rounds read nothing, as reads would keep the runs few.
    for (int i = random.nextInt(8) - 5; i > 0; i--) {
      byte[] from = randomKey();
      byte[] present = expected.ceilingKey(from);
      for (byte[] key : List.of(from, present == null ? from : present)) {
        assertThat(tables.get(TABLE, key)).isEqualTo(expected.get(key));
      }
      byte[] to = randomKey();
      boolean inOrder = Arrays.compareUnsigned(from, to) <= 0;
      compare(tables, expected, from, inOrder ? to : Keys.end(), 1 + random.nextInt(40));
    }
  }

  private static void compareAll(TableReader tables, NavigableMap<byte[], byte[]> expected) {
    compare(tables, expected, Keys.first(), Keys.end(), Integer.MAX_VALUE);
  }

  private static void compare(
      TableReader tables,
      NavigableMap<byte[], byte[]> expected,
      byte[] from,
      byte[] to,
      int limit) {
    List<String> rows = new ArrayList<>();
    tables.scan(
        TABLE,
        from,
        to,
        (key, value) -> rows.add(text(Map.entry(key, value))) && rows.size() < limit);
    assertThat(rows)
        .isEqualTo(
            expected.subMap(from, to).entrySet().stream()
                .limit(limit)
                .map(RunTreeTest::text)
                .toList());
  }

  private static String text(Map.Entry<byte[], byte[]> row) {
    return HexFormat.of().formatHex(row.getKey()) + "=" + HexFormat.of().formatHex(row.getValue());
  }

  private byte[] randomKey() {
    return key(1 + random.nextInt(4), random.nextInt(1 << 14));
  }

  /** Some keys begin with others, and their bytes are on both sides of the sign. */
  private static byte[] key(int queue, int number) {
    ByteWriter key = new ByteWriter(5).oneByte(queue * 50).fixed(number >> 1, 3);
    return (number % 2 == 0 ? key : key.oneByte(0)).toArray();
  }

  private RunTree tree() {
    return (RunTree) store.xodus.tree(TABLE);
  }

  private boolean step() {
    boolean[] worked = {false};
    store.endReads();
    store.xodus.write(true, transaction -> worked[0] = tree().step(transaction, true));
    return worked[0];
  }

  private void stepToTheEnd() {
    for (int steps = 0; step(); steps++) {
      assertThat(steps).isLessThan(10_000);
    }
  }

  private long storedValues() {
    long[] count = {0};
    store.xodus.write(true, transaction -> count[0] = tree().tree.store().count(transaction));
    return count[0];
  }

  private void collectUntil(Callable<Boolean> condition) {
    store.endReads();
    await()
        .atMost(Duration.ofMinutes(1))
        .pollDelay(Duration.ZERO)
        .pollInSameThread()
        .until(
            () -> {
              store.collect(false, Long.MAX_VALUE);
              return condition.call();
            });
  }

  private Path checkpoint() throws IOException {
    Path folder = Files.createTempDirectory(root, "checkpoint");
    try (Snapshot snapshot = store.snapshot()) {
      snapshot.writeTo(folder);
    }
    return folder;
  }

  private void reopen(Path checkpoint, StoreSizes sizes) throws IOException {
    store.close();
    open(checkpoint, sizes);
  }

  private void open(Path checkpoint, StoreSizes sizes) throws IOException {
    store = Store.open(root.resolve("store"), checkpoint, DISK, sizes);
  }
}
