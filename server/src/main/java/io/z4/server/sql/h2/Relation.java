package io.z4.server.sql.h2;

import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.table.RowSource;
import io.z4.server.sql.table.TableDefinition;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A table in one place of a FROM clause. */
public final class Relation implements QueryBlock.FromTree {
  private final String alias;
  private final RowSource source;
  private final @Nullable TableDefinition definition;
  private final List<BoundExpr> conditions = new ArrayList<>();

  /** {@code definition} is null for the result of a query. */
  public Relation(String alias, RowSource source, @Nullable TableDefinition definition) {
    this.alias = alias;
    this.source = source;
    this.definition = definition;
  }

  @Override
  public List<Relation> relations() {
    return List.of(this);
  }

  public String alias() {
    return alias;
  }

  public RowSource source() {
    return source;
  }

  public @Nullable TableDefinition definition() {
    return definition;
  }

  /** Conditions that a row must meet to play a part in the result, as a row of this table. */
  public List<BoundExpr> conditions() {
    return Collections.unmodifiableList(conditions);
  }

  public void addConditions(List<BoundExpr> more) {
    conditions.addAll(more);
  }
}
