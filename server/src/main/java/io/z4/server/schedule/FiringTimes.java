package io.z4.server.schedule;

import io.z4.core.queue.command.Schedule;
import io.z4.core.queue.command.ScheduleChange;
import io.z4.core.queue.model.Micros;
import java.time.DateTimeException;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.ZoneId;
import java.time.zone.ZoneOffsetTransition;
import java.time.zone.ZoneRules;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Works out when a schedule fires. Only the leader asks, and it puts the answers in the log. */
public final class FiringTimes {
  /** A schedule that is no further behind than this, as after a failover, has missed nothing. */
  private static final long GRACE_MICROS = 10_000_000;

  private final Schedule.Rule rule;
  private final ZoneRules zone;
  private final @Nullable CronExpression cron;

  /** The latest question and its answer are kept, since schedules with one rule ask the same. */
  private long askedMicros = Long.MIN_VALUE;

  private long answerMicros;

  /** Throws {@link IllegalArgumentException}, which names the field, for a bad rule. */
  public FiringTimes(Schedule.Rule rule) {
    this.rule = rule;
    zone = ZoneId.of(zoneName(rule.zone())).getRules();
    cron = rule.intervalMillis() > 0 ? null : new CronExpression(rule.cron());
  }

  /**
   * Returns the name of a zone, given in any letter case, as release 1 and its clients can read it.
   * Throws {@link IllegalArgumentException} if there is no such zone.
   */
  public static String zoneName(String text) {
    try {
      ZoneId unused = ZoneId.of(text);
      return text;
    } catch (DateTimeException e) {
      String upper = text.toUpperCase(Locale.ROOT);
      if (upper.matches("Z|UT|(UTC?|GMT)[+-]\\d.*") && !upper.equals(text)) {
        return zoneName(upper);
      }
      String fault = "time_zone is \"%s\", and must be an IANA zone such as Europe/Berlin";
      return ZoneId.getAvailableZoneIds().stream()
          .filter(text::equalsIgnoreCase)
          .findAny()
          .orElseThrow(() -> new IllegalArgumentException(fault.formatted(text), e));
    }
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
   * and one that they repeat fires the first time, and again if the hour is a wildcard.
   */
  private long cronAfter(CronExpression expression, Instant after) {
    LocalDateTime local = LocalDateTime.ofInstant(after, zone.getOffset(after));
    // Each round looks as far as the next change of the clocks.
    for (Instant from = after; ; ) {
      ZoneOffsetTransition last = zone.previousTransition(from.plusNanos(1));
      if (last != null
          && !expression.hourIsWildcard()
          && local.isBefore(last.getDateTimeBefore())) {
        local = last.getDateTimeBefore().minusSeconds(1);
      }
      LocalDateTime match = expression.after(local);
      ZoneOffsetTransition change = zone.nextTransition(from);
      if (match == null || match.getYear() > 9998) {
        return Micros.NEVER;
      } else if (change == null || match.isBefore(change.getDateTimeBefore())) {
        return Micros.of(match.toInstant(zone.getOffset(from)));
      } else if (match.isBefore(change.getDateTimeAfter())) {
        return Micros.of(change.getInstant());
      }
      from = change.getInstant();
      local = change.getDateTimeAfter().minusSeconds(1);
    }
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
