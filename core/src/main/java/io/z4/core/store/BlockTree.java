package io.z4.core.store;

import static java.util.Objects.requireNonNull;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.TableReader;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import jetbrains.exodus.env.Transaction;
import org.jspecify.annotations.Nullable;

/**
 * Packs neighbouring rows into one Xodus value, called a block, because Xodus spends about as much
 * on a small value as on a large one. That suits a table that is written in runs.
 *
 * <p>A block holds its rows in order, each as a sized key and a sized value. The block's own key is
 * a bound: no key in the block is above it, and all keys of later blocks are. No block is empty.
 */
record BlockTree(RowTree blocks, boolean scattered) implements TableTree {
  /** A change of one row rewrites its block, so blocks are small. */
  private static final int BLOCK_BYTES = 1024;

  /** Unless the table is scattered, a block of larger rows may grow to hold this many. */
  private static final int WANTED_ROWS = 12;

  private static final int MAX_BLOCK_BYTES = 3500;

  private record Block(KeyValue stored, List<KeyValue> rows) {
    static Block decode(byte[] bound, byte[] bytes) {
      List<KeyValue> rows = new ArrayList<>();
      for (ByteReader in = new ByteReader(bytes); in.remaining() > 0; ) {
        rows.add(new KeyValue(in.sized(), in.sized()));
      }
      return new Block(new KeyValue(bound, bytes), rows);
    }

    boolean reaches(byte[] key) {
      return Arrays.compareUnsigned(key, stored.key()) <= 0;
    }

    /** Returns the index of a key in the form of {@link Collections#binarySearch}. */
    int search(byte[] key) {
      return Collections.binarySearch(
          rows,
          new KeyValue(key, null),
          (one, other) -> Arrays.compareUnsigned(one.key(), other.key()));
    }
  }

  @Override
  public View view(Transaction transaction) {
    return new View() {
      private @Nullable Block recent;

      /** It ends with the transaction. */
      private RowTree.@Nullable Finder finder;

      @Override
      public byte @Nullable [] get(byte[] key) {
        Block block = recent;
        int at = block == null || !block.reaches(key) ? -1 : block.search(key);
        if (block == null || at == -1) {
          finder = finder == null ? blocks.new Finder(transaction) : finder;
          block = find(finder, key);
          recent = block;
          at = block.search(key);
        }
        return at < 0 ? null : block.rows.get(at).value();
      }

      @Override
      public void scan(byte[] from, byte[] to, TableReader.Visitor visitor) {
        blocks.scanFrom(
            transaction,
            from,
            (bound, bytes) -> visit(Block.decode(bound, bytes), from, to, visitor));
      }
    };
  }

  private static boolean visit(Block block, byte[] from, byte[] to, TableReader.Visitor visitor) {
    int at = block.search(from);
    for (KeyValue row : block.rows.subList(at < 0 ? -at - 1 : at, block.rows.size())) {
      if (Arrays.compareUnsigned(row.key(), to) >= 0
          || !visitor.visit(row.key(), requireNonNull(row.value()))) {
        return false;
      }
    }
    return true;
  }

  /** Returns the block that a key belongs in. After the last block, that is a new, empty one. */
  private static Block find(RowTree.Finder finder, byte[] key) {
    KeyValue found = finder.ceiling(key);
    return found == null
        ? new Block(new KeyValue(Keys.end(), null), List.of())
        : Block.decode(found.key(), requireNonNull(found.value()));
  }

  @Override
  public void write(Transaction transaction, List<KeyValue> writes) {
    List<KeyValue> changed = new ArrayList<>();
    try (RowTree.Finder finder = blocks.new Finder(transaction)) {
      for (int next = 0; next < writes.size(); ) {
        Block block = find(finder, writes.get(next).key());
        int first = next++;
        while (next < writes.size() && block.reaches(writes.get(next).key())) {
          next++;
        }
        split(merge(block.rows, writes.subList(first, next)), block.stored.key(), changed);
      }
    }
    blocks.write(transaction, changed);
  }

  private static List<KeyValue> merge(List<KeyValue> stored, List<KeyValue> writes) {
    List<KeyValue> rows = new ArrayList<>(stored.size() + writes.size());
    int kept = 0;
    for (KeyValue write : writes) {
      for (int order;
          kept < stored.size()
              && (order = Arrays.compareUnsigned(stored.get(kept).key(), write.key())) <= 0;
          kept++) {
        if (order < 0) {
          rows.add(stored.get(kept));
        }
      }
      if (write.value() != null) {
        rows.add(write);
      }
    }
    rows.addAll(stored.subList(kept, stored.size()));
    return rows;
  }

  /** Cuts rows into blocks of about equal size. The last block keeps the old bound. */
  private void split(List<KeyValue> rows, byte[] bound, List<KeyValue> changed) {
    long bytes = 0;
    for (KeyValue row : rows) {
      bytes += 2 + row.key().length + requireNonNull(row.value()).length;
    }
    long wanted = scattered ? 0 : WANTED_ROWS * bytes / Math.max(1, rows.size());
    long blockBytes = Math.max(BLOCK_BYTES, Math.min(MAX_BLOCK_BYTES, wanted));
    int share = (int) (bytes / (1 + bytes / blockBytes));
    ByteWriter block = new ByteWriter(share);
    for (int i = 0; i < rows.size(); i++) {
      KeyValue row = rows.get(i);
      block.sized(row.key()).sized(requireNonNull(row.value()));
      if (block.size() >= share && i < rows.size() - 1) {
        changed.add(new KeyValue(row.key(), block.takeArray()));
      }
    }
    changed.add(new KeyValue(bound, rows.isEmpty() ? null : block.toArray()));
  }
}
