package io.z4.server.sql;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.server.sql.function.FunctionRegistry;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.MatchResult;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Random statements get an answer or a proper error. {@code -Dseed=N} tries others. */
class FuzzTest {
  @RegisterExtension static final Peers PEERS = Peers.shared();

  private static final long SEED = Long.getLong("seed", 1);
  private static final int ROUNDS = Integer.getInteger("rounds", 10_000);
  private static final int UNEXPECTED_FAILURE = 1105;
  private static final Pattern TOKEN = Pattern.compile("'[^']*'|\\w+|\\S");
  private static final List<String> VALUES =
      List.of(
          "NULL",
          "0",
          "1",
          "2",
          "-1",
          "7",
          "99999",
          "9223372036854775807",
          "-9223372036854775808",
          "18446744073709551615",
          "0.5",
          "-1e308",
          "1e-300",
          "1 / 3",
          "TRUE",
          "''",
          "'a'",
          "'🚀é'",
          "'%'",
          "'one'",
          "X'FF00'",
          "'$'",
          "'$[0]'",
          "'$.a'",
          "'$**[last]'",
          "'[1, {\"a\": []}]'",
          "'{\"a\": 1}'",
          "'0000-01-01'",
          "'9999-12-31 23:59:59.999999'",
          "'-838:59:59'",
          "'%Y%m%d %r %f %D %X'",
          "'+14:00'",
          "'(a|$)*'",
          "TIME '-01:00:00'",
          "DATE '0000-01-01'",
          "deliver_at",
          "last_retry",
          "metadata",
          "queue",
          "attempts",
          "LEFT(payload, 9)");

  private static Sql sql;

  private final Random random = new Random(SEED);
  private final Set<String> failures = new TreeSet<>();
  private int answered;

  @BeforeAll
  static void start() throws SQLException {
    TestPeer peer = PEERS.one();
    Sample.load(peer);
    sql = Sql.to(peer);
    sql.rows("SET max_execution_time = 200, z4_consistency = 'eventual'");
  }

  @Test
  void mutatedStatements() throws IOException {
    List<List<String>> corpus =
        DifferentialTest.statements().stream()
            .map(line -> TOKEN.matcher(line).results().map(MatchResult::group).toList())
            .toList();
    for (int i = 0; i < ROUNDS; i++) {
      List<String> tokens = new ArrayList<>(pick(corpus));
      List<String> other = pick(corpus);
      int from = random.nextInt(other.size());
      int at = random.nextInt(tokens.size());
      switch (random.nextInt(5)) {
        case 0 -> tokens.remove(at);
        case 1 ->
            tokens.addAll(
                at, other.subList(from, Math.min(other.size(), from + 1 + random.nextInt(6))));
        case 2 ->
            tokens.set(
                at,
                random.nextBoolean() ? other.get(from) : Character.toString(random.nextInt(128)));
        default ->
            tokens.replaceAll(
                token ->
                    token.matches("'.*|[a-z_]{6,}|\\d+") && random.nextInt(6) == 0
                        ? pick(VALUES)
                        : token);
      }
      run(String.join(" ", tokens).replaceAll("([<>!]) ([=>])", "$1$2"));
    }
    assertOnlyProperErrors();
  }

  @Test
  void everyFunctionOfAnyValues() {
    List<String> names =
        new FunctionRegistry()
            .names().stream().filter(name -> name.matches("\\w+")).sorted().toList();
    for (int i = 0; i < 2 * ROUNDS; i++) {
      String call =
          pick(names)
              + "("
              + Stream.generate(() -> pick(VALUES))
                  .limit(1 + random.nextInt(1 + random.nextInt(4)))
                  .collect(Collectors.joining(", "))
              + ")";
      String expression =
          pick(
              List.of(
                  "@",
                  "@",
                  "@",
                  "# + #",
                  "# * # / #",
                  "# DIV # % #",
                  "# + INTERVAL # MONTH",
                  "# - INTERVAL # DAY_MICROSECOND",
                  "CAST(# AS DECIMAL(65, 30))",
                  "# IN (#, #)",
                  "CASE # WHEN # THEN # ELSE # END",
                  "MAX(@)",
                  "AVG(#)",
                  "GROUP_CONCAT(DISTINCT # ORDER BY @)",
                  "LAG(#, 1, #) OVER (ORDER BY @)",
                  "SUM(#) OVER (ORDER BY # RANGE 1 PRECEDING)",
                  "(SELECT # UNION SELECT # LIMIT 1)"));
      run(
          "SELECT "
              + Pattern.compile("[#@]")
                  .matcher(expression)
                  .replaceAll(
                      hole ->
                          Matcher.quoteReplacement(hole.group().equals("@") ? call : pick(VALUES)))
              + " FROM tasks WHERE queue = 'edges' ORDER BY 1");
    }
    assertOnlyProperErrors();
  }

  private void run(String statement) {
    try (java.sql.Statement query = sql.statement()) {
      query.execute(statement);
      answered++;
    } catch (SQLException e) {
      if (e.getErrorCode() == UNEXPECTED_FAILURE || e.getErrorCode() == 0) {
        failures.add(statement);
      }
    }
  }

  private void assertOnlyProperErrors() {
    assertThat(failures).as("seed %d", SEED).isEmpty();
    assertThat(answered).isGreaterThan(ROUNDS / 10);
  }

  private <T> T pick(List<T> choices) {
    return choices.get(random.nextInt(choices.size()));
  }
}
