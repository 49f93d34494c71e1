package io.z4.core.queue;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.MalformedException;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A queue's row in {@link Table#QUEUES}. The counts equal the sizes of its indexes. */
final class QueueRecord {
  private static final int FORMAT = 1;

  final String name;

  /** Stands for the name in keys. */
  final int number;

  Map<Setting, Long> settings = Map.of();
  long ready;
  long scheduled;
  long leased;

  /** How many of the leases are orphans; see {@link Counters#lastOrphanLease}. */
  long orphans;

  @Nullable TaskId lastScheduled;
  @Nullable TaskId lastUnscheduled;

  QueueRecord(String name, int number) {
    this.name = name;
    this.number = number;
  }

  static QueueRecord decode(byte[] key, byte[] value) {
    ByteReader in = new ByteReader(value);
    if (in.oneByte() != FORMAT) {
      throw new MalformedException("a queue has an unknown format");
    }
    QueueRecord queue = new QueueRecord(new String(key, UTF_8), in.count());
    queue.settings = Setting.read(in);
    queue.ready = in.number();
    queue.scheduled = in.number();
    queue.leased = in.number();
    queue.orphans = in.number();
    queue.lastScheduled = in.flag() ? TaskId.read(in) : null;
    queue.lastUnscheduled = in.flag() ? TaskId.read(in) : null;
    return queue;
  }

  byte[] encode() {
    ByteWriter out = new ByteWriter(96).oneByte(FORMAT).number(number);
    Setting.write(settings, out);
    out.number(ready).number(scheduled).number(leased).number(orphans);
    writeIfPresent(lastScheduled, out);
    writeIfPresent(lastUnscheduled, out);
    return out.toArray();
  }

  private static void writeIfPresent(@Nullable TaskId id, ByteWriter out) {
    out.flag(id != null);
    if (id != null) {
      id.write(out);
    }
  }

  QueueStatus status() {
    return new QueueStatus(
        name, settings, ready, scheduled, leased, lastScheduled, lastUnscheduled);
  }
}
