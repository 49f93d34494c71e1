package io.z4.core.queue.schema;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.MalformedException;
import io.z4.core.codec.NewerVersionException;

/** The counters that all queues share. No number is handed out twice. */
public final class Counters {
  private static final int VERSION_1_FORMAT = 2;
  private static final int FORMAT = 3;

  /** More leases than the cluster that a backup came from can have granted since. */
  private static final long MIN_LEASE_GAP = 1L << 40;

  private static final long MAX_LEASE = 1L << 62;

  public long lastSequence;
  public long lastPosition;
  public long lastLease;
  public int lastQueue;
  public long origin;
  public long lastRevision;
  public int schedules;

  /**
   * A lease that was last granted or extended up to this number is an orphan: an earlier leader
   * granted it, and its stream is gone.
   */
  public long lastOrphanLease;

  public long orphanDeadlineMicros;

  /** The cluster version whose rules apply. Version 1 does not store the fields from here on. */
  public int version = 1;

  public long takeOverMicros;
  public long lastStage;

  /** The time of the latest batch. */
  public long lastMicros;

  /** How far the leaders' clocks have gone back in all. With this added, time never does. */
  public long setBackMicros;

  public static Counters load(TableReader tables) {
    Counters counters = new Counters();
    byte[] stored = tables.get(Table.META, Keys.counters());
    if (stored != null) {
      ByteReader in = new ByteReader(stored);
      int format = in.oneByte();
      if (format > FORMAT) {
        throw new NewerVersionException("the counters have format " + format);
      }
      counters.lastSequence = in.number();
      counters.lastPosition = in.number();
      counters.lastLease = in.number();
      counters.lastQueue = in.count();
      counters.origin = in.number();
      counters.lastOrphanLease = in.number();
      counters.orphanDeadlineMicros = in.number();
      if (format >= VERSION_1_FORMAT) {
        counters.lastRevision = in.number();
        counters.schedules = in.count();
      }
      if (format == FORMAT) {
        counters.version = in.count();
        counters.takeOverMicros = in.number();
        counters.lastStage = in.number();
        counters.lastMicros = in.number();
        counters.setBackMicros = in.number();
      }
    }
    return counters;
  }

  /**
   * Moves the next lease number far ahead, by a random 48 bits. Clusters restored from one backup
   * hold the same tasks in the same order, so with the same numbers a nack meant for one would
   * count in another. No {@code QueueMachine} may be using the tables.
   */
  public static void skipLeaseNumbers(Tables tables, long random) {
    Counters counters = load(tables);
    if (counters.lastLease < 0 || counters.lastLease > MAX_LEASE) {
      throw new MalformedException("the lease numbers are used up");
    }
    counters.lastLease += MIN_LEASE_GAP + (random & Keys.MAX_NUMBER);
    counters.save(tables);
  }

  public void save(Tables tables) {
    ByteWriter out = new ByteWriter(80).oneByte(version == 1 ? VERSION_1_FORMAT : FORMAT);
    out.number(lastSequence).number(lastPosition).number(lastLease).number(lastQueue);
    out.number(origin).number(lastOrphanLease).number(orphanDeadlineMicros);
    out.number(lastRevision).number(schedules);
    if (version > 1) {
      out.number(version)
          .number(takeOverMicros)
          .number(lastStage)
          .number(lastMicros)
          .number(setBackMicros);
    }
    tables.put(Table.META, Keys.counters(), out.toArray());
  }
}
