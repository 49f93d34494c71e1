package io.z4.server.sql.h2;

import io.z4.server.sql.expr.BoundExpr;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A SELECT without its DISTINCT, ORDER BY and LIMIT.
 *
 * @param where conditions that must all hold
 * @param groupKeys null unless the rows are grouped; empty if they form one group
 */
public record QueryBlock(
    @Nullable FromTree from,
    List<BoundExpr> where,
    @Nullable List<BoundExpr> groupKeys,
    @Nullable BoundExpr having,
    List<BoundExpr> outputs) {
  /** A relation, or a join of several. */
  public sealed interface FromTree permits Relation, JoinedTables {
    List<Relation> relations();
  }

  /** If {@code outer}, each row of the left side is kept. */
  public record JoinedTables(FromTree left, FromTree right, boolean outer, List<BoundExpr> on)
      implements FromTree {
    @Override
    public List<Relation> relations() {
      return Stream.concat(left.relations().stream(), right.relations().stream()).toList();
    }
  }
}
