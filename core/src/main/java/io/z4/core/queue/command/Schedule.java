package io.z4.core.queue.command;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.NewerVersionException;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.TaskId;
import org.jspecify.annotations.Nullable;

/**
 * A recurring push: its timing, its task template and its progress.
 *
 * @param revision changes whenever the next firing may have changed
 * @param nextMicros the first firing that has not been handled, or {@link Micros#NEVER}
 * @param resumedMicros when the last pause ended; earlier firings push no task
 * @param lastMicros the nominal time of the last task, or 0
 */
public record Schedule(
    String name,
    Rule rule,
    Command.Push template,
    boolean paused,
    long revision,
    long nextMicros,
    long resumedMicros,
    long lastMicros,
    @Nullable TaskId lastTask) {
  /** The keys of the metadata that a schedule adds to its tasks. */
  public static final String NAME_KEY = "z4-schedule";

  public static final String TIME_KEY = "z4-schedule-time";

  /** A schedule is stored as one row, and a row should be no larger than a chunk of a body. */
  public static final int MAX_TEMPLATE_BYTES = 64 * 1024;

  private static final int FORMAT = 1;

  /** Says which missed firings still push a task. The names are stored, so they never change. */
  public enum CatchUp {
    ONE,
    ALL,
    NONE
  }

  /** The timing of a schedule: either {@code cron} with its zone, or {@code intervalMillis}. */
  public record Rule(
      String cron,
      String zone,
      long intervalMillis,
      CatchUp catchUp,
      int catchUpLimit,
      boolean skipsIfUnfinished) {
    public boolean isTimedLike(Rule other) {
      return cron.equals(other.cron)
          && zone.equals(other.zone)
          && intervalMillis == other.intervalMillis;
    }

    static Rule read(ByteReader in) {
      return new Rule(
          in.text(), in.text(), in.number(), CatchUp.valueOf(in.text()), in.count(), in.flag());
    }

    void write(ByteWriter out) {
      out.text(cron)
          .text(zone)
          .number(intervalMillis)
          .text(catchUp.name())
          .number(catchUpLimit)
          .flag(skipsIfUnfinished);
    }
  }

  public static Schedule decode(byte[] key, byte[] value) {
    ByteReader in = new ByteReader(value);
    int format = in.oneByte();
    if (format != FORMAT) {
      throw new NewerVersionException("a schedule has format " + format);
    }
    return new Schedule(
        new String(key, UTF_8),
        Rule.read(in),
        CommandDecoder.readPush(in),
        in.flag(),
        in.number(),
        in.number(),
        in.number(),
        in.number(),
        TaskId.readIfPresent(in));
  }

  public byte[] encode() {
    ByteWriter out = new ByteWriter(128 + template.weight()).oneByte(FORMAT);
    rule.write(out);
    CommandEncoder.writePush(template, out);
    out.flag(paused).number(revision).number(nextMicros).number(resumedMicros).number(lastMicros);
    TaskId.writeIfPresent(lastTask, out);
    return out.toArray();
  }

  public Schedule withNext(long newRevision, long micros) {
    return new Schedule(
        name, rule, template, paused, newRevision, micros, resumedMicros, lastMicros, lastTask);
  }

  public Schedule withPause(long newRevision, boolean nowPaused, long nowMicros) {
    long resumed = paused && !nowPaused ? nowMicros : resumedMicros;
    return new Schedule(
        name, rule, template, nowPaused, newRevision, nextMicros, resumed, lastMicros, lastTask);
  }

  public Schedule withLast(long micros, TaskId task) {
    return new Schedule(
        name, rule, template, paused, revision, nextMicros, resumedMicros, micros, task);
  }
}
