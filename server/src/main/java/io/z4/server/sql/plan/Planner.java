package io.z4.server.sql.plan;

import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Casts;
import io.z4.server.sql.expr.Constant;
import io.z4.server.sql.expr.Evaluator;
import io.z4.server.sql.expr.FunctionCall;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.function.FunctionRegistry;
import io.z4.server.sql.h2.BlockRunner;
import io.z4.server.sql.h2.QueryBlock;
import io.z4.server.sql.limit.SqlLimits;
import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.syntax.Query;
import io.z4.server.sql.table.Catalog;
import io.z4.server.sql.value.SqlException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;

/** Plans the queries of one statement. */
public final class Planner {
  /** What a walk, a copy or a translation of an expression may take for each of its nodes. */
  private static final int NODE_BYTES = 32;

  final StatementContext context;
  final FunctionRegistry functions;
  final Catalog catalog;
  final Casts casts;
  private final List<Expr.Literal> parameters;
  private final List<ExplainResult.PlannedBlock> blocks = new ArrayList<>();
  final Map<BoundExpr, Evaluator> evaluators = new HashMap<>();
  boolean explaining;
  private int depth;

  /** How many SELECTs have been met so far. */
  int selects;

  /** How many calls such as RAND() have been met so far. */
  int volatileCalls;

  public Planner(
      StatementContext context,
      FunctionRegistry functions,
      Catalog catalog,
      List<Expr.Literal> parameters) {
    this.context = context;
    this.functions = functions;
    this.catalog = catalog;
    this.parameters = parameters;
    casts = context.casts();
  }

  /** Plans a query without reading any row. */
  public QueryPlan plan(Query query) {
    return plan(query, OuterScope.NONE);
  }

  /** As {@link #plan(Query)}, with a limit on the rows if the query has none of its own. */
  public QueryPlan plan(Query query, long defaultLimit) {
    Query body = query instanceof Query.With with ? with.body() : query;
    QueryPlan plan = plan(query);
    return body instanceof Query.Select select && select.tail().limit() != null
        ? plan
        : new QueryPlan(plan.columns(), () -> RowOperators.limit(plan.open(), 0, defaultLimit));
  }

  /** A row for each table that the query reads. */
  public QueryPlan explain(Query query) {
    explaining = true;
    plan(query);
    return ExplainResult.of(blocks, selects == 1);
  }

  /** The value of an expression outside any query. */
  public Constant evaluate(Expr expression) {
    BoundExpr expr =
        new ExprBinder(this, OuterScope.NONE, "field list", name -> null).bind(expression);
    return new Constant(expr.type(), new Evaluator(context, List.of(expr)).evaluateOne());
  }

  QueryPlan plan(Query query, OuterScope enclosing) {
    return descend(
        () -> {
          if (query instanceof Query.Select select) {
            SqlLimits.requireAtMost(++selects, SqlLimits.MAX_SELECTS, "SELECTs");
            return new SelectPlanner(this, enclosing, select, selects).plan();
          }
          return query instanceof Query.With with
              ? CommonTables.plan(this, with, enclosing)
              : SetOperations.plan(this, (Query.SetOperation) query, enclosing);
        });
  }

  /** Bounds the depth of planning, since the parser does not bound chains of operators. */
  <T> T descend(Supplier<T> step) {
    context.tick();
    SqlLimits.requireAtMost(++depth, SqlLimits.MAX_EXPRESSION_DEPTH, "levels in an expression");
    T result = step.get();
    depth--;
    return result;
  }

  /** Charges for one use of an expression. An alias lets a short text repeat a large expression. */
  BoundExpr charged(BoundExpr expr) {
    context.memory().charge((long) NODE_BYTES * FunctionCall.nodesOf(expr));
    return expr;
  }

  BoundExpr call(String name, List<BoundExpr> arguments) {
    BoundExpr call = functions.call(context, name, arguments);
    volatileCalls += FunctionCall.is(call, FunctionCall.Purity.VOLATILE) ? 1 : 0;
    return call;
  }

  Expr.Literal parameter(int index) {
    if (index >= parameters.size()) {
      throw SqlException.syntax(" near '?': only a prepared statement has parameters");
    }
    return parameters.get(index);
  }

  /** {@code notes} tell EXPLAIN what happens to the block's rows. */
  BlockRunner runner(QueryBlock block, int id, String role, List<String> notes) {
    BlockRunner runner =
        new BlockRunner(context, block, relation -> new ConditionFilter(this, relation));
    blocks.add(new ExplainResult.PlannedBlock(id, role, runner, notes));
    return runner;
  }
}
