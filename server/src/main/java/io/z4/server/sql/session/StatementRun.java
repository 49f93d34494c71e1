package io.z4.server.sql.session;

import io.z4.core.queue.model.Micros;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.PeerStatus;
import io.z4.server.sql.expr.Constant;
import io.z4.server.sql.expr.SessionFacts;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.expr.Warnings;
import io.z4.server.sql.h2.SqlThread;
import io.z4.server.sql.limit.CommandTimer;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.plan.Planner;
import io.z4.server.sql.plan.QueryPlan;
import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.syntax.Statement;
import io.z4.server.sql.table.Catalog;
import io.z4.server.sql.table.Cursor;
import io.z4.server.sql.table.ServerFacts;
import io.z4.server.sql.table.StoreView;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import org.jspecify.annotations.Nullable;

/** One run of one statement. Closing it frees its snapshot. */
final class StatementRun implements ServerFacts, AutoCloseable {
  private final SqlEngine engine;
  private final SqlSession session;
  private final SessionVariables variables;
  private final Warnings previous;
  private final StatementContext context;
  private final StoreView store;
  private final Planner planner;

  /** {@code previous} has the warnings of the statement before. */
  StatementRun(
      SqlSession session,
      CommandTimer timer,
      MemoryAccount memory,
      Warnings previous,
      List<Expr.Literal> parameters) {
    engine = session.engine;
    this.session = session;
    this.previous = previous;
    variables = session.variables();
    SessionFacts facts =
        new SessionFacts(
            session.id(),
            session.userAtHost(),
            session.database(),
            variables.zone(),
            variables.collation(),
            variables.hasMode("ONLY_FULL_GROUP_BY"),
            this::variable);
    context =
        new StatementContext(
            facts, Micros.of(Instant.now()), timer, memory, memory.newPart(), session.warnings());
    store =
        new StoreView(engine.parts, variables.readsEventually() ? null : engine.readBarrier, timer);
    planner =
        new Planner(context, engine.functions(), new Catalog(store, this, context), parameters);
  }

  /** Returns null for a statement without a result. */
  @Nullable QueryPlan plan(Statement statement) {
    long hinted = statement instanceof Statement.Read read ? read.hintedMillis() : 0;
    long millis = hinted > 0 ? hinted : variables.number("max_execution_time");
    context.timer().startStatement(millis);
    if (statement instanceof Statement.Read read) {
      return planner.plan(read.query(), variables.number("sql_select_limit"));
    }
    if (statement instanceof Statement.Explain explain) {
      return planner.explain(explain.query());
    }
    if (statement instanceof Statement.ShowQuery show) {
      if (show.topic().equals("WARNINGS") || show.topic().equals("ERRORS")) {
        session.replaceWarnings(previous);
      }
      return new ShowPlanner(planner, context, previous).plan(show);
    }
    return null;
  }

  void run(Statement statement, Results results) {
    QueryPlan plan = plan(statement);
    if (plan == null) {
      change(statement);
      return;
    }
    try (Cursor<Object[]> rows = plan.open()) {
      // Most errors come before the first row, and clients take them best before the columns too.
      Object[] row = rows.next();
      results.columns(plan.columns());
      for (; row != null; row = rows.next()) {
        context.tick();
        results.row(row);
      }
    }
  }

  @Override
  public void close() {
    store.close();
    engine.readBytes.addAndGet(store.readBytes());
    SqlThread.endStatement();
  }

  private void change(Statement statement) {
    if (statement instanceof Statement.Assign assign) {
      variables.assign(assign.assignments(), planner::evaluate);
    } else if (statement instanceof Statement.Use use) {
      session.use(use.database());
    } else if (statement instanceof Statement.Transaction transaction) {
      session.setInTransaction(transaction.begins());
    } else if (statement instanceof Statement.Do evaluation) {
      planner.plan(evaluation.query()).open().drain(row -> {});
    } else if (statement instanceof Statement.Kill kill) {
      Object id = planner.evaluate(Expr.Apply.of("CAST AS SIGNED", kill.connectionId())).value();
      engine.session(id == null ? 0 : (Long) id).kill(kill.queryOnly());
    }
    context.timer().check();
  }

  private Constant variable(Expr.Variable variable) {
    if (variable.scope() == Expr.VariableScope.USER) {
      return variables.get(variable);
    }
    Object own =
        variable.name().equals("warning_count")
            ? (Object) (long) previous.count()
            : peerVariables().get(variable.name());
    return own == null ? variables.get(variable) : SessionVariables.constant(own);
  }

  @Override
  public SortedMap<String, String> variables(boolean global) {
    SortedMap<String, String> shown = variables.shown(global);
    peerVariables().forEach((name, value) -> shown.put(name, value.toString()));
    return shown;
  }

  @Override
  public SortedMap<String, String> status() {
    var status = engine.status();
    status.put("Ssl_cipher", session.cipher);
    return status;
  }

  @Override
  public List<ServerFacts.Client> processes() {
    return engine.sessions().stream().map(SqlSession::process).toList();
  }

  @Override
  public PeerStatus cluster() {
    return engine.parts.raft().status();
  }

  private Map<String, Object> peerVariables() {
    Member self = cluster().self();
    return Map.of("hostname", self.address().host(), "port", (long) self.sqlPort());
  }
}
