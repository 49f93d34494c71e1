package io.z4.core.raft.checkpoint;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.raft.cluster.Membership;
import org.jgroups.protocols.raft.LogEntry;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TermHistoryTest {
  /** Each word is an entry: a digit for its term, and then its command, if it has one. */
  private static TermHistory log(String entries) {
    TermHistory history = TermHistory.of(0, 0);
    for (String word : entries.split(" ", -1)) {
      history = history.plus(entry(word.charAt(0) - '0', word.substring(1)));
    }
    return history;
  }

  private static LogEntry entry(long term, String command) {
    return new LogEntry(term, command.getBytes(UTF_8), 0, command.length(), command.isEmpty());
  }

  @ParameterizedTest
  @CsvSource({
    "1 1x 1y, 3, 1 1x, false",
    "1 1x, 2, 1 1x 1y 2, false",
    "1 1x 1y, 2, 1 1x 2, false",
    "1 1x 3 3y, 2, 1 1x 2 2z 4, false",
    "1 1x 1y, 3, 1 1x 2, true",
    "1 1x 2, 3, 1 1x 1y, true",
    "1 2 2x, 3, 1 3, true",
    "1 2 2x, 1, 1 2 2y, true",
    "1 2 2x, 1, 1 1y 2, true"
  })
  void logsConflictOnlyOverCommittedEntriesOrOverOneTerm(
      String ours, long commitIndex, String theirs, boolean conflict) {
    assertThat(log(ours).conflictsWith(log(theirs), commitIndex)).isEqualTo(conflict);
  }

  @Test
  void oneEntryOfTheOtherLogCanShowAConflict() {
    TermHistory ours = log("1 1x 2 2y");
    assertThat(ours.conflictsWith(TermHistory.of(4, 2), 4)).isFalse();
    assertThat(ours.conflictsWith(TermHistory.of(90, 3), 4)).isFalse();
    assertThat(ours.conflictsWith(TermHistory.of(4, 3), 4)).isTrue();
    assertThat(ours.conflictsWith(TermHistory.of(90, 1), 4)).isTrue();
  }

  @Test
  void deletedEntriesAreForgotten() {
    assertThat(log("1 1x 2 2y 3").upTo(3, 2)).isEqualTo(log("1 1x 2"));
  }

  @Test
  void onlyTheLatestTermsAreKept() {
    TermHistory history = TermHistory.of(0, 0);
    for (int term = 1; term <= 1000; term++) {
      history = history.plus(entry(term, ""));
    }
    assertThat(history.terms()).hasSize(TermHistory.MAX_TERMS);
    assertThat(history.conflictsWith(log("1 2 3"), 1000)).isFalse();
    assertThat(history.upTo(3, 3)).isEqualTo(TermHistory.of(3, 3));
  }

  @Test
  void manifestOfRelease1HasNoHistoryAndIsRead() {
    ByteWriter out = new ByteWriter(0).oneByte(1).number(7).number(3);
    out.sized(Membership.NONE.encode()).number(0);
    assertThat(Checkpoint.read(ByteReader.ofSealed(out.seal())).history())
        .isEqualTo(TermHistory.of(7, 3));
  }
}
