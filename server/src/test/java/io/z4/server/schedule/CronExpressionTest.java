package io.z4.server.schedule;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import java.time.LocalDateTime;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class CronExpressionTest {
  private static final int[] MIN = {0, 0, 1, 1, 0};
  private static final int[] MAX = {59, 23, 31, 12, 7};
  private static final List<String> MONTHS =
      List.of("jan feb Mar APR may jun JUL aug sep Oct nov DEC".split(" "));
  private static final List<String> WEEKDAYS = List.of("Sun MON tue wed THU fri Sat".split(" "));

  @Test
  void aFieldSelectsTheValuesThatItDoesInCrontab() {
    Random random = new Random(1);
    for (int round = 0; round < 500; round++) {
      int field = round % 5;
      Set<Integer> values = new TreeSet<>();
      List<String> items = new ArrayList<>();
      do {
        items.add(randomItem(random, field, values));
      } while (random.nextInt(3) == 0);
      String text = expression(field, String.join(",", items));
      String plain =
          expression(field, values.stream().map(String::valueOf).collect(Collectors.joining(",")));

      assertThat(matches(text)).as(text).isEqualTo(matches(plain));
    }
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          0 9 * * SUN-THU       | 0 9 * * 1-4,7
          0 9 * * 3,6-0         | 0 9 * * 3,6-7
          */60 */24 */32 * *    | 0 0 1 * *
          */90 5-9/60 * * * *   | 0 5 * * * *
          0  9 */31 * sat-Sun   | 0  9 */31 * sat-Sun
          @Daily                | @Daily
          """)
  void onlyWhatRelease1RefusesIsSpelledInAnotherWay(String text, String stored) {
    assertThat(new CronExpression(text).forRelease1()).isEqualTo(stored);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "*/0 * * * *",
        "0-60/90 * * * *",
        "60/90 * * * *",
        "0 0 0-31/40 * *",
        "0 0 * * 8-0",
        "0 0 * * FRI-MON",
        "0 0 * * SUN-",
        "* * * *",
        "@reboot"
      })
  void aBadExpressionIsRefusedWithItsText(String text) {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> new CronExpression(text))
        .withMessageStartingWith("cron is \"" + text + "\"");
  }

  /** Returns one item of a list, and adds the values that it selects. */
  private static String randomItem(Random random, int field, Set<Integer> values) {
    boolean all = random.nextInt(4) == 0;
    int first = all || random.nextBoolean() ? MIN[field] : random.nextInt(MIN[field], MAX[field]);
    int last = all || random.nextBoolean() ? MAX[field] : random.nextInt(first, MAX[field]);
    int step = random.nextBoolean() ? 1 : random.nextInt(1, 2 * MAX[field]);
    for (int value = first; value <= last; value += step) {
      values.add(value);
    }
    // Release 1 gave SUN-7 and 0-SUN its own meaning.
    boolean numeric = field == 4 && first == 0 && last % 7 == 0;
    String range =
        numeric ? first + "-" + last : word(random, field, first) + "-" + word(random, field, last);
    return (all ? "*" : range) + (step == 1 ? "" : "/" + step);
  }

  private static String word(Random random, int field, int value) {
    if (field < 3 || random.nextBoolean()) {
      return String.valueOf(value);
    }
    return field == 3 ? MONTHS.get(value - 1) : WEEKDAYS.get(value % 7);
  }

  private static String expression(int field, String list) {
    return List.of("%s * * * *", "0 %s * * *", "0 0 %s * *", "0 0 1 %s *", "0 0 * * %s")
        .get(field)
        .replace("%s", list);
  }

  private static List<LocalDateTime> matches(String text) {
    CronExpression expression = new CronExpression(text);
    List<LocalDateTime> times = new ArrayList<>(List.of(LocalDateTime.of(2030, 1, 1, 0, 0)));
    while (times.size() < 62) {
      times.add(expression.after(times.get(times.size() - 1)));
    }
    return times;
  }
}
