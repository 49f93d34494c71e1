package io.z4.server.schedule;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.queue.command.Schedule;
import io.z4.core.queue.command.ScheduleChange;
import io.z4.core.queue.model.Micros;
import java.time.LocalDateTime;
import java.time.ZoneOffset;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class FiringTimesTest {
  private static FiringTimes timing(
      String cron, String zone, long intervalMillis, Schedule.CatchUp catchUp) {
    return new FiringTimes(new Schedule.Rule(cron, zone, intervalMillis, catchUp, 3, false));
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          # 02:30 does not exist on 31 March 2030, and comes twice on 27 October.
          30 2 * * *       | Europe/Berlin | 2030-03-30T12:00 | 2030-03-31T01:00 2030-04-01T00:30
          30 2 * * *       | Europe/Berlin | 2030-10-26T12:00 | 2030-10-27T00:30 2030-10-28T01:30
          30 2 * * *       | Europe/Berlin | 2030-10-27T01:10 | 2030-10-28T01:30
          */30 * * * *     | Europe/Berlin | 2030-03-31T00:10 | 2030-03-31T00:30 2030-03-31T01:00 2030-03-31T01:30
          */30 * * * *     | Europe/Berlin | 2030-10-27T00:10 | 2030-10-27T00:30 2030-10-27T01:00 2030-10-27T01:30 2030-10-27T02:00
          0 * * * *        | america/NEW_york | 2030-11-03T04:30 | 2030-11-03T05:00 2030-11-03T06:00 2030-11-03T07:00
          @hourly          | America/New_York | 2030-11-03T05:00 | 2030-11-03T06:00 2030-11-03T07:00
          0 1,2 * * *      | America/New_York | 2030-11-03T04:30 | 2030-11-03T05:00 2030-11-03T07:00
          0 */2 27 10 *    | Europe/Berlin | 2030-01-01T00:00 | 2030-10-26T22:00 2030-10-27T00:00 2030-10-27T01:00 2030-10-27T03:00
          0 3 * * *        | Europe/Berlin | 2030-03-30T12:00 | 2030-03-31T01:00 2030-04-01T01:00
          0 9 * * SUN-THU  | utc+2         | 2030-01-03T00:00 | 2030-01-03T07:00 2030-01-06T07:00
          0 0 */10 * MON   | utc           | 2030-01-01T00:00 | 2030-01-07T00:00 2030-01-11T00:00
          0 9 * * MON-FRI  | Asia/Kolkata  | 2030-01-04T12:00 | 2030-01-07T03:30 2030-01-08T03:30
          0 0 13 * 5       | UTC           | 2030-01-05T00:00 | 2030-01-11T00:00 2030-01-13T00:00
          0 0 * * 7        | UTC           | 2030-01-01T00:00 | 2030-01-06T00:00
          0 0 29 2 *       | UTC           | 2030-01-01T00:00 | 2032-02-29T00:00
          */20 * * * * *   | UTC           | 2030-01-01T00:00 | 2030-01-01T00:00:20 2030-01-01T00:00:40
          @monthly         | UTC           | 2030-01-01T00:00 | 2030-02-01T00:00
          """)
  void eachTimeFiresOnce(String cron, String zone, String from, String expected) {
    FiringTimes timing = timing(cron, zone, 0, Schedule.CatchUp.ONE);
    long micros = Micros.of(LocalDateTime.parse(from).toInstant(ZoneOffset.UTC));
    for (String time : expected.split(" ", -1)) {
      micros = timing.after(micros, 0);
      assertThat(LocalDateTime.ofInstant(Micros.toInstant(micros), ZoneOffset.UTC)).isEqualTo(time);
    }
  }

  @Test
  void aDayThatNoMonthHasNeverFires() {
    assertThat(
            timing("0 0 30 2 *", "UTC", 0, Schedule.CatchUp.ONE).after(1_800_000_000_000_000L, 0))
        .isEqualTo(Micros.NEVER);
  }

  @ParameterizedTest
  @CsvSource({"ONE,60,1", "ALL,60,3", "NONE,60,0", "NONE,4,5"})
  void onlyADowntimeIsCaughtUpByTheSetting(Schedule.CatchUp catchUp, long lateSeconds, int tasks) {
    ScheduleChange.Fire fire =
        timing("", "UTC", 1000, catchUp).fire(1, 7, lateSeconds * 1_000_000 + 500_000);

    assertThat(fire.times())
        .isEqualTo(LongStream.range(0, tasks).mapToObj(i -> 7 + i * 1_000_000).toList());
    assertThat(fire.nextMicros()).isEqualTo(7 + (lateSeconds + 1) * 1_000_000);
  }

  @Test
  void firingsWithinAPauseAreSkipped() {
    assertThat(timing("", "UTC", 1000, Schedule.CatchUp.ALL).next(7, 3_500_000))
        .isEqualTo(4_000_007);
  }
}
