package io.z4.core.queue.command;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.NewerVersionException;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.TaskId;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A recurring push: its timing, its task template and its progress.
 *
 * @param revision changes whenever the next firing may have changed
 * @param nextMicros the first firing that has not been handled, or {@link Micros#NEVER}
 * @param resumedMicros when the last pause ended; earlier firings push no task
 * @param heldBack why the next firing found no room, or empty; always empty in version 1
 */
public record Schedule(
    String name,
    Rule rule,
    Command.Push template,
    boolean paused,
    long revision,
    long nextMicros,
    long resumedMicros,
    String heldBack,
    Runs runs) {
  /** The keys of the metadata that a schedule adds to its tasks. */
  public static final String NAME_KEY = "z4-schedule";

  public static final String TIME_KEY = "z4-schedule-time";

  /** A schedule is stored as one row, and a row should be no larger than a chunk of a body. */
  public static final int MAX_TEMPLATE_BYTES = 64 * 1024;

  private static final int FORMAT = 1;

  /** Adds {@code heldBack} and the earlier tasks. Only a row that has either is written so. */
  private static final int FORMAT_2 = 2;

  /**
   * The tasks that a schedule remembers.
   *
   * @param lastMicros the nominal time of the last task, or 0
   * @param earlier those that were still unfinished when a run by hand pushed the last one
   */
  public record Runs(long lastMicros, @Nullable TaskId lastTask, List<TaskId> earlier) {
    public static final Runs NONE = new Runs(0, null, List.of());
  }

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

    public Rule withCron(String newCron) {
      return new Rule(newCron, zone, intervalMillis, catchUp, catchUpLimit, skipsIfUnfinished);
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
    if (format != FORMAT && format != FORMAT_2) {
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
        format == FORMAT ? "" : in.text(),
        new Runs(
            in.number(),
            TaskId.readIfPresent(in),
            format == FORMAT ? List.of() : in.list(TaskId::read)));
  }

  public byte[] encode() {
    int format = heldBack.isEmpty() && runs.earlier.isEmpty() ? FORMAT : FORMAT_2;
    ByteWriter out = new ByteWriter(128 + template.weight()).oneByte(format);
    rule.write(out);
    CommandEncoder.writePush(template, out);
    out.flag(paused).number(revision).number(nextMicros).number(resumedMicros);
    if (format == FORMAT_2) {
      out.text(heldBack);
    }
    TaskId.writeIfPresent(runs.lastTask, out.number(runs.lastMicros));
    return (format == FORMAT ? out : out.list(runs.earlier, TaskId::write)).toArray();
  }

  public long lastMicros() {
    return runs.lastMicros;
  }

  public @Nullable TaskId lastTask() {
    return runs.lastTask;
  }

  public Schedule withNext(long newRevision, long micros, String whyHeldBack) {
    return new Schedule(
        name, rule, template, paused, newRevision, micros, resumedMicros, whyHeldBack, runs);
  }

  public Schedule withPause(long newRevision, boolean nowPaused, long nowMicros) {
    long resumed = paused && !nowPaused ? nowMicros : resumedMicros;
    String why = nowPaused ? "" : heldBack;
    return new Schedule(
        name, rule, template, nowPaused, newRevision, nextMicros, resumed, why, runs);
  }

  public Schedule withLast(long micros, TaskId task, List<TaskId> earlier) {
    Runs now = new Runs(micros, task, earlier);
    return new Schedule(
        name, rule, template, paused, revision, nextMicros, resumedMicros, heldBack, now);
  }
}
