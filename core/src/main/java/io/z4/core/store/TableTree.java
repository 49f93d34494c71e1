package io.z4.core.store;

import io.z4.core.queue.schema.TableReader;
import java.util.List;
import jetbrains.exodus.env.Transaction;
import org.jspecify.annotations.Nullable;

/** The layout of one table's rows in Xodus. Thread-safe. */
interface TableTree {
  /** The rows as one transaction sees them. One thread at a time may use it. */
  interface View {
    byte @Nullable [] get(byte[] key);

    void scan(byte[] from, byte[] to, TableReader.Visitor visitor);
  }

  View view(Transaction transaction);

  /** Applies writes, which must be in the order of their keys. */
  void write(Transaction transaction, List<KeyValue> writes);
}
