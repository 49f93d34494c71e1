package io.z4.server.schedule;

import com.cronutils.model.definition.CronDefinition;
import com.cronutils.model.definition.CronDefinitionBuilder;
import com.cronutils.model.time.ExecutionTime;
import com.cronutils.parser.CronParser;
import io.z4.core.queue.command.Schedule;
import io.z4.core.queue.command.ScheduleChange;
import io.z4.core.queue.model.Micros;
import java.time.DateTimeException;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.ZonedDateTime;
import java.time.zone.ZoneOffsetTransition;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Works out when a schedule fires. Only the leader asks, and it puts the answers in the log. */
public final class FiringTimes {
  /** A schedule that is no further behind than this, as after a failover, has missed nothing. */
  private static final long GRACE_MICROS = 10_000_000;

  private static final int MAX_CRON_LENGTH = 255;

  private static final Map<String, String> NICKNAMES =
      Map.ofEntries(
          Map.entry("@yearly", "0 0 1 1 *"),
          Map.entry("@annually", "0 0 1 1 *"),
          Map.entry("@monthly", "0 0 1 * *"),
          Map.entry("@weekly", "0 0 * * 0"),
          Map.entry("@daily", "0 0 * * *"),
          Map.entry("@midnight", "0 0 * * *"),
          Map.entry("@hourly", "0 * * * *"));

  private final Schedule.Rule rule;
  private final ZoneId zone;
  private final @Nullable ExecutionTime cron;

  /** The latest question and its answer are kept, since schedules with one rule ask the same. */
  private long askedMicros = Long.MIN_VALUE;

  private long answerMicros;

  /** Throws {@link IllegalArgumentException}, which names the field, for a bad rule. */
  public FiringTimes(Schedule.Rule rule) {
    this.rule = rule;
    try {
      zone = ZoneId.of(rule.zone());
    } catch (DateTimeException e) {
      throw new IllegalArgumentException(
          "time_zone is \"" + rule.zone() + "\", and must be an IANA zone such as Europe/Berlin",
          e);
    }
    cron = rule.intervalMillis() > 0 ? null : parse(rule.cron());
  }

  private static ExecutionTime parse(String text) {
    String expression = NICKNAMES.getOrDefault(text.strip().toLowerCase(Locale.ROOT), text.strip());
    int fields = expression.split("\\s+", -1).length;
    try {
      if ((fields != 5 && fields != 6) || text.length() > MAX_CRON_LENGTH) {
        throw new IllegalArgumentException("it needs five fields, or six with seconds first");
      }
      return ExecutionTime.forCron(
          new CronParser(unixWithSeconds())
              .parse(fields == 5 ? "0 " + expression : expression)
              .validate());
    } catch (RuntimeException e) {
      throw new IllegalArgumentException(
          "cron is \"" + text + "\", which is no cron expression: " + e.getMessage(), e);
    }
  }

  private static CronDefinition unixWithSeconds() {
    CronDefinitionBuilder fields = CronDefinitionBuilder.defineCron();
    fields.withSeconds().withValidRange(0, 59).withStrictRange().and();
    fields.withMinutes().withValidRange(0, 59).withStrictRange().and();
    fields.withHours().withValidRange(0, 23).withStrictRange().and();
    fields.withDayOfMonth().withValidRange(1, 31).withStrictRange().and();
    fields.withMonth().withValidRange(1, 12).withStrictRange().and();
    fields
        .withDayOfWeek()
        .withValidRange(0, 7)
        .withMondayDoWValue(1)
        .withIntMapping(7, 0)
        .withStrictRange()
        .and();
    return fields.instance();
  }

  /**
   * Returns the first firing after a time, or {@link Micros#NEVER}.
   *
   * @param anchorMicros an earlier firing, or the creation, from which an interval counts
   */
  public long after(long micros, long anchorMicros) {
    if (cron == null) {
      long interval = rule.intervalMillis() * 1000;
      long next = micros + interval - Math.floorMod(micros - anchorMicros, interval);
      return next > Micros.LATEST ? Micros.NEVER : next;
    }
    long second = Math.floorDiv(micros, 1_000_000) * 1_000_000;
    if (second != askedMicros) {
      askedMicros = second;
      answerMicros = cronAfter(cron, Micros.toInstant(second));
    }
    return answerMicros;
  }

  /**
   * The expression is matched against local times. One that the clocks skip fires when they jump,
   * and one that they repeat fires the first time.
   */
  private long cronAfter(ExecutionTime expression, Instant after) {
    LocalDateTime local = LocalDateTime.ofInstant(after, zone);
    ZoneOffsetTransition repeat = zone.getRules().getTransition(local);
    if (repeat != null && !after.isBefore(repeat.getInstant())) {
      local = repeat.getDateTimeBefore().minusSeconds(1);
    }
    LocalDateTime match =
        expression
            .nextExecution(local.atZone(ZoneOffset.UTC))
            .map(ZonedDateTime::toLocalDateTime)
            .orElse(null);
    if (match == null || match.getYear() > 9998) {
      return Micros.NEVER;
    }
    ZoneOffsetTransition jump = zone.getRules().getTransition(match);
    return Micros.of(
        jump != null && jump.isGap() ? jump.getInstant() : match.atZone(zone).toInstant());
  }

  /** Returns the schedule's next firing, leaving out those that fell into a pause. */
  public long next(long nextMicros, long resumedMicros) {
    return nextMicros < resumedMicros ? after(resumedMicros, nextMicros) : nextMicros;
  }

  /** Decides which of the firings before {@code nowMicros} make a task. */
  ScheduleChange.Fire fire(long revision, long firstMicros, long nowMicros) {
    int limit =
        nowMicros - firstMicros <= GRACE_MICROS
            ? Integer.MAX_VALUE
            : switch (rule.catchUp()) {
              case ONE -> 1;
              case ALL -> rule.catchUpLimit();
              case NONE -> 0;
            };
    List<Long> times = new ArrayList<>();
    long next = firstMicros;
    for (; next < nowMicros && times.size() < limit; next = after(next, next)) {
      times.add(next);
    }
    return new ScheduleChange.Fire(
        revision, times, next < nowMicros ? after(nowMicros, next) : next);
  }
}
