package io.z4.core.store;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import jetbrains.exodus.ArrayByteIterable;
import jetbrains.exodus.env.Cursor;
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
    put(DIRECTORY_KEY, out.list(directory.runs, Run::write));
  }

  @Override
  public @Nullable RunBlock ceiling(Run run, byte[] key) {
    byte[] from = blockKey(run.id(), key);
    try (Cursor cursor = tree.store().openCursor(transaction)) {
      if (cursor.getSearchKeyRange(new ArrayByteIterable(from)) == null) {
        return null;
      }
      byte[] found = RowTree.keyAt(cursor);
      // This comes first, so that a damaged key is not taken for the end of the run.
      ByteBuffer block =
          RowChecksums.verifyInPlace(found, tree.values().bytesOf(cursor.getValue()));
      return Arrays.equals(found, 0, ID_BYTES, from, 0, ID_BYTES)
          ? new RunBlock(Arrays.copyOfRange(found, ID_BYTES, found.length), block)
          : null;
    }
  }

  /** Stores what a writer holds, and leaves the writer empty. */
  void putBlock(long runId, byte[] bound, ByteWriter block) {
    put(blockKey(runId, bound), block);
  }

  void deleteBlock(long runId, byte[] bound) {
    tree.store().delete(transaction, new ArrayByteIterable(blockKey(runId, bound)));
  }

  private void put(byte[] key, ByteWriter value) {
    byte[] sealed = value.fixed(0, RowChecksums.BYTES).takeArray();
    tree.store()
        .put(transaction, new ArrayByteIterable(key), RowChecksums.sealInPlace(key, sealed));
  }

  private static byte[] blockKey(long runId, byte[] bound) {
    return new ByteWriter(ID_BYTES + bound.length).fixed(runId, ID_BYTES).raw(bound).toArray();
  }
}
