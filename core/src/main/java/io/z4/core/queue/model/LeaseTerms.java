package io.z4.core.queue.model;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;

/**
 * The terms under which a consumer takes tasks.
 *
 * @param micros how long a lease lasts; 0 for the queue's ack deadline
 * @param graceMicros how long a stream's lease outlives a change of leader, if that is longer than
 *     the new leader allows anyway; or {@link #NO_STREAM}
 * @param worker a name for the tasks' history
 */
public record LeaseTerms(long micros, long graceMicros, String worker) {
  /** As a grace time, this says that the lease belongs to no stream and outlives every leader. */
  public static final long NO_STREAM = Long.MAX_VALUE;

  public static final LeaseTerms DEFAULT = new LeaseTerms(0, 0, "");

  public static LeaseTerms read(ByteReader in) {
    return new LeaseTerms(in.number(), in.number(), in.text());
  }

  public ByteWriter write(ByteWriter out) {
    return out.number(micros).number(graceMicros).text(worker);
  }
}
