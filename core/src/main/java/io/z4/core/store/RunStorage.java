package io.z4.core.store;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import java.util.Arrays;
import java.util.List;
import jetbrains.exodus.ArrayByteIterable;
import jetbrains.exodus.env.Transaction;
import org.jspecify.annotations.Nullable;

/**
 * The Xodus tree of a table's runs, as one transaction sees it. A block's key is the id of its run
 * and then its bound. The id 0 alone is the key of the {@link Directory}.
 */
record RunStorage(RowTree tree, Transaction transaction) implements RunCursor.Source {
  private static final int ID_BYTES = 6;
  private static final byte[] DIRECTORY_KEY = new byte[ID_BYTES];

  /**
   * A table's runs, with the oldest first. None is empty.
   *
   * @param lastNumber the highest id or edition that was ever given
   */
  record Directory(long lastNumber, List<Run> runs) {}

  Directory directory() {
    byte[] stored = tree.view(transaction).get(DIRECTORY_KEY);
    if (stored == null) {
      return new Directory(0, List.of());
    }
    ByteReader in = new ByteReader(stored);
    return new Directory(in.number(), in.list(Run::read));
  }

  void save(Directory directory) {
    ByteWriter out = new ByteWriter(1024).number(directory.lastNumber);
    put(DIRECTORY_KEY, out.list(directory.runs, Run::write).toArray());
  }

  @Override
  public @Nullable RunBlock ceiling(Run run, byte[] key) {
    byte[] from = blockKey(run.id(), key);
    @Nullable RunBlock[] found = {null};
    tree.scanFrom(
        transaction,
        from,
        (stored, bytes) -> {
          if (Arrays.equals(stored, 0, ID_BYTES, from, 0, ID_BYTES)) {
            found[0] = new RunBlock(Arrays.copyOfRange(stored, ID_BYTES, stored.length), bytes);
          }
          return false;
        });
    return found[0];
  }

  void putBlock(long runId, byte[] bound, byte[] bytes) {
    put(blockKey(runId, bound), bytes);
  }

  void deleteBlock(long runId, byte[] bound) {
    tree.store().delete(transaction, new ArrayByteIterable(blockKey(runId, bound)));
  }

  private void put(byte[] key, byte[] value) {
    tree.store().put(transaction, new ArrayByteIterable(key), RowChecksums.seal(key, value));
  }

  private static byte[] blockKey(long runId, byte[] bound) {
    return new ByteWriter(ID_BYTES + bound.length).fixed(runId, ID_BYTES).raw(bound).toArray();
  }
}
