package io.z4.core.queue.schema;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.NewerVersionException;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.StageStatus;

/** A stage's row in {@link Table#STAGES}. */
public final class StageRecord implements CachedRow {
  /**
   * In {@link Table#STAGE_TIMES}, these stand in for the queue: stages with work sort by a ticket,
   * and idle ones by time.
   */
  public static final int WORK = 0;

  public static final int IDLE = 1;

  private static final int FORMAT = 1;

  public final String name;

  /** Keys hold this number instead of the name. It is 0 once the stage is forgotten. */
  public long number;

  public long pending;
  public long done;
  public long dead;
  public long cancelled;
  public long waiting;

  /** Its ticket while its waiting tasks are being looked at, and else 0. */
  public long workTicket;

  /** The sequence number from which that goes on. */
  public long workFrom;

  /** When it is forgotten, or {@link Micros#NEVER} while it has tasks. */
  public long forgetMicros = Micros.NEVER;

  public StageRecord(String name, long number) {
    this.name = name;
    this.number = number;
  }

  public static StageRecord decode(byte[] key, byte[] value) {
    ByteReader in = new ByteReader(value);
    int format = in.oneByte();
    if (format > FORMAT) {
      throw new NewerVersionException("a stage has format " + format);
    }
    StageRecord stage = new StageRecord(Keys.nameOf(key, 0), in.number());
    stage.pending = in.number();
    stage.done = in.number();
    stage.dead = in.number();
    stage.cancelled = in.number();
    stage.waiting = in.number();
    stage.workTicket = in.number();
    stage.workFrom = in.number();
    stage.forgetMicros = in.number();
    return stage;
  }

  @Override
  public byte[] encode() {
    ByteWriter out = new ByteWriter(48).oneByte(FORMAT).number(number);
    out.number(pending).number(done).number(dead).number(cancelled).number(waiting);
    return out.number(workTicket).number(workFrom).number(forgetMicros).toArray();
  }

  @Override
  public boolean isEmpty() {
    return number == 0;
  }

  /** Whether a task that is after this stage need not wait for it. */
  public boolean lets(boolean afterFailures) {
    return pending == 0 && (afterFailures || (dead == 0 && cancelled == 0));
  }

  public byte[] workKey() {
    return Keys.timed(WORK, workTicket, number);
  }

  public byte[] forgetKey() {
    return Keys.timed(IDLE, forgetMicros, number);
  }

  public StageStatus status() {
    return new StageStatus(name, pending, done, dead, cancelled, waiting);
  }
}
