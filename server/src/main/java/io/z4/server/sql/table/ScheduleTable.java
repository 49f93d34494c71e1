package io.z4.server.sql.table;

import io.z4.core.queue.command.Schedule;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.read.StoredQueues;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.value.SqlTimes;
import java.time.ZoneId;
import java.util.Locale;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The table {@code schedules}. */
record ScheduleTable(StoredQueues store, StatementContext context) implements RowSource {
  private static final int ROW_BYTES = 1000;

  private record ScheduleRow(Schedule schedule, Schedule.Rule rule, ZoneId zone) {
    @Nullable Long lastFiring() {
      return schedule.lastTask() == null ? null : SqlTimes.toZone(schedule.lastMicros(), zone);
    }

    @Nullable Long nextFiring() {
      boolean never = schedule.paused() || schedule.nextMicros() == Micros.NEVER;
      return never ? null : SqlTimes.toZone(schedule.nextMicros(), zone);
    }

    boolean isCron() {
      return rule.intervalMillis() == 0;
    }
  }

  private static final Columns<ScheduleRow> COLUMNS =
      new Columns<ScheduleRow>()
          .and("name varchar(255) exact", row -> row.schedule.name())
          .and("queue varchar(255) exact", row -> row.schedule.template().queue())
          .and("cron varchar(255) null", row -> row.isCron() ? row.rule.cron() : null)
          .and("time_zone varchar(255) null", row -> row.isCron() ? row.rule.zone() : null)
          .and(
              "interval_millis bigint null", row -> row.isCron() ? null : row.rule.intervalMillis())
          .and("catch_up varchar(16)", row -> row.rule.catchUp().name().toLowerCase(Locale.ROOT))
          .and("catch_up_limit int", row -> (long) row.rule.catchUpLimit())
          .andFlag("skip_if_unfinished", row -> row.rule.skipsIfUnfinished())
          .andFlag("paused", row -> row.schedule.paused())
          .and("last_fired_at datetime null", ScheduleRow::lastFiring)
          .and(
              "last_task_id varchar(64) exact null",
              row -> Objects.toString(row.schedule.lastTask(), null))
          .and("next_fire_at datetime null", ScheduleRow::nextFiring)
          .and(TaskTable.pushColumns(), row -> row.schedule.template().options())
          .and(
              "held_back varchar(255) null",
              row -> row.schedule.heldBack().isEmpty() ? null : row.schedule.heldBack());

  static final TableDefinition DEFINITION =
      COLUMNS.table(
          "schedules",
          "Each schedule, with its last and next firing",
          TableDefinition.Key.primary("name"));

  @Override
  public Cursor<TableRow> scan(ScanFilter filter) {
    return Cursor.of(store.schedules()).map(this::row);
  }

  @Override
  public boolean isStored() {
    return true;
  }

  private TableRow row(Schedule schedule) {
    ScheduleRow row = new ScheduleRow(schedule, schedule.rule(), context.zone());
    return COLUMNS.row(row, ROW_BYTES + schedule.template().weight());
  }
}
