package io.z4.server.sql;

import java.util.List;
import java.util.Random;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** Writes joins with random conditions on the columns that reach the store as key ranges. */
final class RandomQueries {
  private static final List<String> QUEUES =
      List.of("emails", "Emails", "reports", "42", "idle", "nope", "e", "zoë 🚀", "");
  private static final List<String> STATES = List.of("ready", "LEASED", "scheduled", "dead");
  private static final List<String> TIMES =
      List.of(
          "1969-07-20 20:17:40.5",
          "2001-02-04",
          "2100-01-01",
          "2122-04-16 12:00:00",
          "2122-04-16 19:00:01.250001",
          "2122-04-18",
          "9999-12-31 23:59:59.999999");

  private final Random random;
  private final List<String> ids;

  RandomQueries(Random random, List<String> ids) {
    this.random = random;
    this.ids =
        Stream.concat(ids.stream(), Stream.of("", "00000000000a", "000000000010ffffffffffff", "z"))
            .toList();
  }

  String next() {
    String join = pick(List.of(" JOIN ", " LEFT JOIN ", " RIGHT JOIN "));
    String link =
        pick(
            List.of(
                "a.id = b.id",
                "a.queue = b.queue",
                "a.deliver_at = b.deliver_at",
                "a.state = b.state",
                "a.attempts < b.attempts"));
    return switch (random.nextInt(5)) {
      case 0, 1 -> "SELECT id FROM tasks a WHERE " + condition(3, "a");
      case 2 ->
          "SELECT a.id, b.id FROM tasks a"
              + join
              + "tasks b ON "
              + link
              + " AND "
              + condition(1, "a", "b")
              + " WHERE "
              + condition(2, "a", "b");
      case 3 ->
          "SELECT q.id, a.id, b.id FROM queues q"
              + pick(List.of(" JOIN ", " LEFT JOIN "))
              + "tasks a ON a.queue = q.id AND "
              + condition(1, "a")
              + join
              + "tasks b ON "
              + link
              + " AND "
              + condition(1, "a", "b")
              + " WHERE "
              + condition(1, "a", "b");
      default ->
          "SELECT id FROM tasks a WHERE "
              + pick(List.of("", "NOT "))
              + "EXISTS (SELECT 1 FROM tasks b WHERE "
              + link
              + " AND "
              + condition(2, "a", "b")
              + ")";
    };
  }

  private String condition(int depth, String... tables) {
    if (depth == 0 || random.nextInt(4) == 0) {
      return test(pick(List.of(tables)));
    }
    return pick(List.of("(", "(", "(", "NOT ("))
        + condition(depth - 1, tables)
        + pick(List.of(" AND ", " OR "))
        + condition(depth - 1, tables)
        + ")";
  }

  private String test(String table) {
    int which = random.nextInt(4);
    String column = table + "." + List.of("queue", "state", "deliver_at", "id").get(which);
    Supplier<String> value =
        () ->
            random.nextInt(20) == 0
                ? "NULL"
                : "'" + pick(List.of(QUEUES, STATES, TIMES, ids).get(which)) + "'";
    String operator = pick(List.of(" = ", " = ", " <> ", " < ", " <= ", " > ", " >= ", " <=> "));
    return switch (random.nextInt(8)) {
      case 0 -> column + " IN (" + value.get() + ", " + value.get() + ")";
      case 1 -> column + " BETWEEN " + value.get() + " AND " + value.get();
      case 2 -> column + pick(List.of(" IS NULL", " IS NOT NULL"));
      case 3 -> value.get() + operator + column;
      default -> column + operator + value.get();
    };
  }

  private String pick(List<String> choices) {
    return choices.get(random.nextInt(choices.size()));
  }
}
