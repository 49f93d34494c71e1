package io.z4.core.queue;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.MalformedException;

/** The state that belongs to no one queue. No number is handed out twice. */
final class Counters {
  private static final int FORMAT = 1;

  long lastSequence;
  long lastPosition;
  long lastLease;
  int lastQueue;
  long origin;

  /** Leases up to this one were granted by earlier leaders: they are orphans. */
  long lastOrphanLease;

  long orphanDeadlineMicros;

  static Counters load(TableReader tables) {
    Counters counters = new Counters();
    byte[] stored = tables.get(Table.META, Keys.counters());
    if (stored != null) {
      ByteReader in = new ByteReader(stored);
      if (in.oneByte() != FORMAT) {
        throw new MalformedException("the counters have an unknown format");
      }
      counters.lastSequence = in.number();
      counters.lastPosition = in.number();
      counters.lastLease = in.number();
      counters.lastQueue = in.count();
      counters.origin = in.number();
      counters.lastOrphanLease = in.number();
      counters.orphanDeadlineMicros = in.number();
    }
    return counters;
  }

  void save(Tables tables) {
    ByteWriter out = new ByteWriter(80).oneByte(FORMAT);
    out.number(lastSequence).number(lastPosition).number(lastLease).number(lastQueue);
    out.number(origin).number(lastOrphanLease).number(orphanDeadlineMicros);
    tables.put(Table.META, Keys.counters(), out.toArray());
  }
}
