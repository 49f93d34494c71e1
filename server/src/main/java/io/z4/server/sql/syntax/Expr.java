package io.z4.server.sql.syntax;

import io.z4.protocol.mysql.ClientCharset;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.Values;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** An expression as it was written. */
public sealed interface Expr {
  /** A constant. */
  record Literal(SqlType type, @Nullable Object value) implements Expr {
    public static final Literal NULL = new Literal(SqlType.NULL, null);

    public static Literal of(String text) {
      return new Literal(SqlType.TEXT, text);
    }

    public static Literal of(long number) {
      return new Literal(SqlType.INTEGER, number);
    }

    /** A string that a client sent. It becomes a binary string if it is not valid text. */
    public static Literal sent(String decoded, ClientCharset charset) {
      return ClientCharset.isText(decoded)
          ? of(decoded)
          : new Literal(SqlType.BINARY, Values.binary(charset.restore(decoded)));
    }
  }

  /** A column or an alias. {@code qualifier} is empty, a table, or a database and a table. */
  record Name(List<String> qualifier, String name) implements Expr {
    public String text() {
      return qualifier.isEmpty() ? name : String.join(".", qualifier) + "." + name;
    }
  }

  /** All columns, in a select list. */
  record Star(List<String> qualifier) implements Expr {}

  /** A question mark; the first has the index 0. */
  record Parameter(int index) implements Expr {}

  /** A variable, by its name in lower case. */
  record Variable(VariableScope scope, String name) implements Expr {}

  /** Whether a variable belongs to the user, the session or the server. */
  enum VariableScope {
    USER,
    SESSION,
    GLOBAL
  }

  /**
   * A function or an operator, by its name in upper case. Keywords among the arguments, such as the
   * unit of an interval, have become text literals.
   */
  record Apply(String name, List<Expr> arguments) implements Expr {
    public static Apply of(String name, Expr... arguments) {
      return new Apply(name, List.of(arguments));
    }
  }

  /** Several values that are compared as one. */
  record Tuple(List<Expr> parts) implements Expr {}

  /** An aggregate. {@code COUNT(*)} has no arguments; only GROUP_CONCAT uses the last two parts. */
  record Aggregate(
      String name, boolean distinct, List<Expr> arguments, List<Order> order, String separator)
      implements Expr {}

  /** An {@link Aggregate} or an {@link Apply} over a window. */
  record Over(Expr function, Window window) implements Expr {}

  /** A subquery that is used as a value, and so may have at most one row. */
  record Subquery(Query query) implements Expr {}

  /** Whether a query has rows. */
  record Exists(Query query) implements Expr {}

  /** A comparison with any or all rows of a query. IN is {@code = ANY}. */
  record Quantified(Expr left, String operator, boolean all, Query query) implements Expr {}

  /** One key of an ORDER BY. */
  record Order(Expr key, boolean descending) {}

  /** {@code base} names a window of the WINDOW clause that this one adds to. */
  record Window(
      @Nullable String base,
      List<Expr> partition,
      List<Order> order,
      @Nullable WindowFrame frame) {}

  /**
   * Each end is a distance from the current row: negative before it, and the least or greatest long
   * if unbounded.
   */
  record WindowFrame(boolean byRows, long start, long end) {}
}
