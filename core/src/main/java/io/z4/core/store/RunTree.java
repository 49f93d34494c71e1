package io.z4.core.store;

import static java.util.Objects.requireNonNull;

import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TableReader;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import jetbrains.exodus.env.Transaction;
import org.jgroups.View;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a table as sorted runs, which suits very many writes at scattered keys. A flush reads
 * nothing: it adds its rows and deletions as a new run, and a read takes the newest entry of a key.
 * {@link RunUpkeep} keeps the runs few, and removes what was deleted.
 */
final class RunTree implements TableTree {
  /** To search a cached block costs about as much as to merge this many bytes. */
  private static final int CACHED_SEARCH_BYTES = 100;

  /** A scan that passes this many deleted keys on end has them swept. */
  private static final int LONG_STRETCH_KEYS = 128;

  /** The runs of every transaction that sees Xodus's files up to an address. */
  private record KnownRuns(long address, List<Run> runs) {}

  private final RunUpkeep upkeep = new RunUpkeep();
  private final Table table;
  final RowTree tree;
  private final RunBlockCache cache;
  private final StoreSizes sizes;

  /**
   * The highest id or edition that was given, also by a transaction that failed, whose blocks may
   * be cached.
   */
  private final AtomicLong lastNumber = new AtomicLong();

  private volatile KnownRuns known = new KnownRuns(-1, List.of());

  /** As of the last write transaction. It is -1 before the first. */
  private volatile int runCount = -1;

  private volatile long bytes;

  RunTree(Table table, RowTree tree, RunBlockCache cache, StoreSizes sizes) {
    this.table = table;
    this.tree = tree;
    this.cache = cache;
    this.sizes = sizes;
  }

  long bytes() {
    return bytes;
  }

  int runCount() {
    return runCount;
  }

  @Override
  public void write(Transaction transaction, List<KeyValue> writes) {
    RunEditor editor = edit(transaction);
    editor.add(writes);
    upkeep.noteDeletions(writes, editor.runs.size());
    save(editor);
  }

  /** Does one step of sweeps and merges, and returns whether there was anything to do. */
  boolean step(Transaction transaction, boolean mayMerge) {
    RunEditor editor = edit(transaction);
    boolean worked = false;
    while (!editor.isSpent() && upkeep.sweep(editor)) {
      worked = true;
    }
    worked |= mayMerge && !editor.isSpent() && upkeep.merge(editor);
    save(editor);
    return worked;
  }

  private RunEditor edit(Transaction transaction) {
    return new RunEditor(table, new RunStorage(tree, transaction), cache, sizes, lastNumber);
  }

  private void save(RunEditor editor) {
    editor.save();
    runCount = editor.runs.size();
    bytes = editor.runs.stream().mapToLong(run -> run.size().bytes()).sum();
  }

  @Override
  public View view(Transaction transaction) {
    RunStorage storage = new RunStorage(tree, transaction);
    KnownRuns seen = known;
    if (seen.address != transaction.getHighAddress()) {
      seen = new KnownRuns(transaction.getHighAddress(), storage.directory().runs());
      known = seen;
    }
    return new Reader(storage, seen.runs);
  }

  private final class Reader implements View, RunCursor.Source {
    private final RunStorage storage;
    private final List<Run> runs;

    /** Whether blocks are being searched for, which one merged run would have spared. */
    private boolean searching;

    Reader(RunStorage storage, List<Run> runs) {
      this.storage = storage;
      this.runs = runs;
    }

    @Override
    public byte @Nullable [] get(byte[] key) {
      searching = false;
      for (int i = runs.size() - 1; i >= 0; i--) {
        if (runs.get(i).mayHold(key)) {
          RunCursor cursor = RunCursor.seek(runs.get(i), i, this, key);
          if (cursor != null && cursor.block().compare(cursor.index(), key) == 0) {
            return cursor.block().value(cursor.index());
          }
          searching = true;
        }
      }
      return null;
    }

    @Override
    public void scan(byte[] from, byte[] to, TableReader.Visitor visitor) {
      searching = true;
      MergedRuns merged = new MergedRuns(runs, this, from, to);
      byte[] stretchStart = from;
      int stretchKeys = 0;
      for (RunCursor head; (head = merged.head()) != null; merged.advance()) {
        if (head.block().compare(head.index(), to) >= 0) {
          return;
        } else if (!head.isDeletion()) {
          if (!visitor.visit(head.key(), requireNonNull(head.block().value(head.index())))) {
            return;
          }
          stretchKeys = 0;
        } else if (++stretchKeys == 1) {
          stretchStart = head.key();
        } else if (stretchKeys == LONG_STRETCH_KEYS) {
          upkeep.noteStretch(stretchStart);
        }
        searching = false;
      }
    }

    @Override
    public @Nullable RunBlock ceiling(Run run, byte[] key) {
      RunBlock block = cache.ceiling(table, run, key);
      if (searching) {
        upkeep.noteSearch(run, block == null ? sizes.runBlockBytes() : CACHED_SEARCH_BYTES);
      }
      if (block == null && (block = storage.ceiling(run, key)) != null) {
        cache.add(table, run, key, block);
      }
      // A later transaction may have appended this block to the run, and cached it.
      return block == null || run.endsBefore(block.bound) ? null : block;
    }
  }
}
