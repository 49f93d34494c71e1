package io.z4.server.sql.syntax;

import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A query as it was written. */
public sealed interface Query {
  /** One SELECT. */
  record Select(
      boolean distinct,
      List<Item> items,
      @Nullable From from,
      @Nullable Expr where,
      List<Expr> groupBy,
      boolean rollup,
      @Nullable Expr having,
      Map<String, Expr.Window> windows,
      Tail tail)
      implements Query {
    public static Select of(List<Item> items, @Nullable From from, @Nullable Expr where) {
      return new Select(false, items, from, where, List.of(), false, null, Map.of(), Tail.NONE);
    }

    /** {@code SELECT * FROM from WHERE where}. */
    public static Select all(From from, @Nullable Expr where) {
      return of(List.of(new Item(new Expr.Star(List.of()), "*", false)), from, where);
    }

    Select with(Tail tail) {
      return new Select(distinct, items, from, where, groupBy, rollup, having, windows, tail);
    }
  }

  /** A UNION, an EXCEPT or an INTERSECT. */
  record SetOperation(SetOperator operator, boolean all, Query left, Query right)
      implements Query {}

  /** A query with common table expressions. */
  record With(boolean recursive, List<DerivedTable> tables, Query body) implements Query {}

  /** How the rows of two queries combine. */
  enum SetOperator {
    UNION,
    EXCEPT,
    INTERSECT
  }

  /** An entry of a select list; {@code aliased} if its name was given, and is not its text. */
  record Item(Expr value, String name, boolean aliased) {}

  /** A query's ORDER BY and LIMIT. */
  record Tail(List<Expr.Order> order, @Nullable Expr limit, @Nullable Expr offset) {
    public static final Tail NONE = new Tail(List.of(), null, null);

    public boolean isEmpty() {
      return order.isEmpty() && limit == null;
    }
  }

  /** What rows are selected from. */
  sealed interface From {}

  /** A table by its name. {@code alias} is that name unless another is given. */
  record TableName(@Nullable String database, String name, String alias) implements From {}

  /**
   * A query in the role of a table.
   *
   * @param name empty for one that only carries the ORDER BY or LIMIT of a set operation
   * @param columns new names for its columns, or none
   */
  record DerivedTable(String name, List<String> columns, Query query) implements From {}

  /** A join. A natural one has no {@code using}, and joins on all columns that both sides have. */
  record JoinClause(
      JoinType type, From left, From right, @Nullable Expr on, List<String> using, boolean natural)
      implements From {}

  /** Which side of a join keeps its unmatched rows. */
  enum JoinType {
    INNER,
    LEFT,
    RIGHT
  }
}
