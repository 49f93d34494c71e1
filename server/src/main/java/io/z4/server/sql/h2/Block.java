package io.z4.server.sql.h2;

import io.z4.server.sql.term.Term;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A SELECT without its DISTINCT, ORDER BY and LIMIT.
 *
 * @param where conditions that must all hold
 * @param groupKeys null unless the rows are grouped; empty if they form one group
 */
public record Block(
    @Nullable Tables from,
    List<Term> where,
    @Nullable List<Term> groupKeys,
    @Nullable Term having,
    List<Term> outputs) {
  /** A relation, or a join of several. */
  public sealed interface Tables {
    List<Relation> relations();
  }

  /** One relation. */
  public record Single(Relation relation) implements Tables {
    @Override
    public List<Relation> relations() {
      return List.of(relation);
    }
  }

  /** If {@code outer}, each row of the left side is kept. */
  public record Join(Tables left, Tables right, boolean outer, List<Term> on) implements Tables {
    @Override
    public List<Relation> relations() {
      return Stream.concat(left.relations().stream(), right.relations().stream()).toList();
    }
  }
}
