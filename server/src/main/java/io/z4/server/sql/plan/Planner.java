package io.z4.server.sql.plan;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.function.Library;
import io.z4.server.sql.h2.Block;
import io.z4.server.sql.h2.BlockRunner;
import io.z4.server.sql.limit.SqlLimits;
import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.syntax.Query;
import io.z4.server.sql.table.Catalog;
import io.z4.server.sql.term.Casts;
import io.z4.server.sql.term.Constant;
import io.z4.server.sql.term.Context;
import io.z4.server.sql.term.Formula;
import io.z4.server.sql.term.FunctionCall;
import io.z4.server.sql.term.Term;
import io.z4.server.sql.value.SqlException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;

/** Plans the queries of one statement. */
public final class Planner {
  /** What a walk, a copy or a translation of a term may take for each of its nodes. */
  private static final int NODE_BYTES = 32;

  final Context context;
  final Library functions;
  final Catalog catalog;
  final Casts casts;
  private final List<Expr.Literal> parameters;
  private final List<Explanation.Entry> blocks = new ArrayList<>();
  private final Map<Term, Formula> formulas = new HashMap<>();
  private boolean explaining;
  private int selects;
  private int depth;
  private int volatileCalls;

  public Planner(
      Context context, Library functions, Catalog catalog, List<Expr.Literal> parameters) {
    this.context = context;
    this.functions = functions;
    this.catalog = catalog;
    this.parameters = parameters;
    casts = new Casts(context);
  }

  /** Plans a query without reading any row. */
  public Plan plan(Query query) {
    return plan(query, Surroundings.NONE);
  }

  /** As {@link #plan(Query)}, with a limit on the rows if the query has none of its own. */
  public Plan plan(Query query, long defaultLimit) {
    Query body = query instanceof Query.With with ? with.body() : query;
    Plan plan = plan(query);
    return body instanceof Query.Select select && select.tail().limit() != null
        ? plan
        : new Plan(plan.columns(), () -> Steps.limit(plan.open(), 0, defaultLimit));
  }

  /** A row for each table that the query reads. */
  public Plan explain(Query query) {
    explaining = true;
    plan(query);
    return Explanation.of(blocks, selects == 1);
  }

  /** The value of an expression outside any query. */
  public Constant evaluate(Expr expression) {
    Term term =
        new ExprBinder(this, Surroundings.NONE, "field list", name -> null).bind(expression);
    return new Constant(term.type(), new Formula(context, List.of(term)).one(new Object[0]));
  }

  Plan plan(Query query, Surroundings around) {
    return deeper(
        () -> {
          if (query instanceof Query.Select select) {
            if (++selects > SqlLimits.MAX_SELECTS) {
              throw SqlLimits.tooComplex("SELECTs", SqlLimits.MAX_SELECTS);
            }
            return new SelectPlanner(this, around, select, selects).plan();
          }
          return query instanceof Query.With with
              ? CommonTables.plan(this, with, around)
              : SetOperations.plan(this, (Query.SetOperation) query, around);
        });
  }

  /** Bounds the depth of planning, since the parser does not bound chains of operators. */
  <T> T deeper(Supplier<T> step) {
    context.tick();
    if (++depth > SqlLimits.MAX_EXPRESSION_DEPTH) {
      throw SqlLimits.tooComplex("levels in an expression", SqlLimits.MAX_EXPRESSION_DEPTH);
    }
    T result = step.get();
    depth--;
    return result;
  }

  /** Charges for one use of an expression. An alias lets a short text repeat a large expression. */
  Term counted(Term term) {
    context.memory().charge((long) NODE_BYTES * FunctionCall.nodesOf(term));
    return term;
  }

  Term call(String name, List<Term> arguments) {
    Term call = functions.call(context, name, arguments);
    volatileCalls += FunctionCall.is(call, FunctionCall.Purity.VOLATILE) ? 1 : 0;
    return call;
  }

  /** How many SELECTs have been met so far. */
  int selects() {
    return selects;
  }

  /** How many calls such as RAND() have been met so far. */
  int volatileCalls() {
    return volatileCalls;
  }

  Expr.Literal parameter(int index) {
    if (index >= parameters.size()) {
      throw new SqlException(
          ErrorCode.PARSE_ERROR,
          "You have an error in your SQL syntax near '?': only a prepared statement has"
              + " parameters");
    }
    return parameters.get(index);
  }

  /** {@code notes} tell EXPLAIN what happens to the block's rows. */
  BlockRunner runner(Block block, int id, String role, List<String> notes) {
    BlockRunner runner =
        new BlockRunner(
            context, block, relation -> new Restrictions(context, relation, explaining, formulas));
    blocks.add(new Explanation.Entry(id, role, runner, notes));
    return runner;
  }
}
