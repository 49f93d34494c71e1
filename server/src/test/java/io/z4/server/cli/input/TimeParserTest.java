package io.z4.server.cli.input;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.time.Duration;
import java.time.Instant;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TimeParserTest {
  @ParameterizedTest
  @ValueSource(
      strings = {
        "2030-01-31T21:00:00Z",
        "2030-01-31 21:00",
        "2030-01-31t22:00:00.000+01:00",
        "2030/1/31 9:00 PM",
        "2030-01-31 16:00:00 -0500",
        "2030-01-31 21:00:00 UTC",
        "Thu, 31 Jan 2030 21:00:00 GMT",
        "1896123600",
        "1896123600000"
      })
  void theUsualSpellingsGiveOneTime(String text) {
    assertThat(TimeParser.instant(text)).isEqualTo(Instant.parse("2030-01-31T21:00:00Z"));
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "01/02/2030", "2030-02-30", "2030-01-31 25:00", "2030"})
  void whatIsNoTimeOrIsAmbiguousIsRefused(String text) {
    assertThatThrownBy(() -> TimeParser.instant(text)).hasMessageContaining("is not a time");
  }

  @ParameterizedTest
  @ValueSource(strings = {"90m", "1h30m", "1.5H", "5400", "1 hour 30 min", "5400000ms"})
  void theUsualSpellingsGiveOneDuration(String text) {
    assertThat(TimeParser.duration(text)).isEqualTo(Duration.ofMinutes(90));
  }
}
