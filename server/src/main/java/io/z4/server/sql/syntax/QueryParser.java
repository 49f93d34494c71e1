package io.z4.server.sql.syntax;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.limit.SqlLimits;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlType;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The grammar of queries. */
final class QueryParser {
  private final TokenCursor in;
  final ExprParser expressions;

  QueryParser(TokenCursor in) {
    this.in = in;
    expressions = new ExprParser(in, this);
  }

  boolean seesQuery() {
    return List.of("SELECT", "WITH", "TABLE", "VALUES", "(").contains(in.peek().keyword());
  }

  Query query() {
    if (!in.takes("WITH")) {
      return ordered();
    }
    boolean recursive = in.takes("RECURSIVE");
    List<Query.DerivedTable> tables = in.list(this::commonTable);
    if (Keywords.WRITES.contains(in.peek().keyword())) {
      throw SqlException.readOnly(in.peek().keyword());
    }
    return new Query.With(recursive, tables, ordered());
  }

  Query subquery() {
    return in.inParentheses(this::query);
  }

  Query.TableName tableName() {
    String first = in.name();
    String second = in.takes(".") ? in.label() : null;
    return second == null
        ? new Query.TableName(null, first, first)
        : new Query.TableName(first, second, second);
  }

  Query.Item item() {
    Token first = in.peek();
    Expr star = star();
    if (star != null) {
      return new Query.Item(star, "*", false);
    }
    Expr value = expressions.expression();
    String text = in.textFrom(first);
    if (in.takes("AS") || in.seesName() || in.sees(Token.Type.STRING)) {
      return new Query.Item(value, in.sees(Token.Type.STRING) ? in.label() : in.name(), true);
    }
    if (value instanceof Expr.Literal literal
        && literal.type().equals(SqlType.TEXT)
        && literal.value() instanceof String string) {
      text = SqlLimits.cutToName(string);
    }
    return new Query.Item(value, value instanceof Expr.Name column ? column.name() : text, false);
  }

  List<Expr.Order> orderBy() {
    return in.takes("ORDER", "BY") ? in.list(this::orderKey) : List.of();
  }

  /** What stands between the parentheses after OVER. */
  Expr.Window window() {
    String base = in.seesName() ? in.name().toLowerCase(Locale.ROOT) : null;
    List<Expr> partition =
        in.takes("PARTITION", "BY") ? in.list(expressions::expression) : List.of();
    List<Expr.Order> order = orderBy();
    String unit = in.takeAny("ROWS", "RANGE");
    if (unit.isEmpty()) {
      return new Expr.Window(base, partition, order, null);
    }
    boolean between = in.takes("BETWEEN");
    long start = frameBound();
    in.require(!between || in.takes("AND"));
    long end = between ? frameBound() : 0;
    return new Expr.Window(
        base, partition, order, new Expr.WindowFrame(unit.equals("ROWS"), start, end));
  }

  private Expr.Order orderKey() {
    return new Expr.Order(expressions.expression(), in.takeAny("ASC", "DESC").equals("DESC"));
  }

  private long frameBound() {
    if (in.takes("CURRENT", "ROW")) {
      return 0;
    }
    if (in.sees("INTERVAL")) {
      throw SqlException.unsupported("an INTERVAL in a window's frame");
    }
    boolean unbounded = in.takes("UNBOUNDED");
    long distance = unbounded ? Long.MAX_VALUE : Math.min(in.count(), 1L << 60);
    if (in.takes("PRECEDING")) {
      return unbounded ? Long.MIN_VALUE : -distance;
    }
    in.expect("FOLLOWING");
    return distance;
  }

  private Query.DerivedTable commonTable() {
    String name = in.name();
    List<String> columns = columnNames();
    in.expect("AS");
    return new Query.DerivedTable(name, columns, subquery());
  }

  private List<String> columnNames() {
    return in.sees("(") ? in.inParentheses(() -> in.list(in::name)) : List.of();
  }

  private Query ordered() {
    Query body = intersection();
    while (in.sees("UNION") || in.sees("EXCEPT")) {
      body = combined(body, this::intersection);
    }
    Query.Tail tail = tail();
    refuseInto();
    if (in.sees("FOR", "UPDATE")) {
      throw SqlException.readOnly("SELECT ... FOR UPDATE");
    }
    if (in.takes("FOR", "SHARE") || in.takes("LOCK", "IN", "SHARE", "MODE")) {
      in.takes("NOWAIT");
      in.takes("SKIP", "LOCKED");
    }
    if (tail.isEmpty()) {
      return body;
    }
    return body instanceof Query.Select select && select.tail().isEmpty()
        ? select.with(tail)
        : Query.Select.all(new Query.DerivedTable("", List.of(), body), null).with(tail);
  }

  private Query intersection() {
    Query body = primary();
    while (in.sees("INTERSECT")) {
      body = combined(body, this::primary);
    }
    return body;
  }

  private Query combined(Query left, Supplier<Query> right) {
    Query.SetOperator operator = Query.SetOperator.valueOf(in.next().keyword());
    boolean all = in.takeAny("ALL", "DISTINCT").equals("ALL");
    return new Query.SetOperation(operator, all, left, right.get());
  }

  private Query primary() {
    if (in.takes("TABLE")) {
      return Query.Select.all(tableName(), null);
    }
    if (in.takes("VALUES")) {
      return in.list(this::valuesRow).stream()
          .reduce(
              (left, right) -> new Query.SetOperation(Query.SetOperator.UNION, true, left, right))
          .orElseThrow();
    }
    return in.sees("(") ? subquery() : select();
  }

  private Query valuesRow() {
    in.expect("ROW");
    List<Query.Item> items = new ArrayList<>();
    for (Expr value : in.inParentheses(() -> in.list(expressions::expression))) {
      items.add(new Query.Item(value, "column_" + items.size(), true));
    }
    return Query.Select.of(items, null, null);
  }

  private Query select() {
    in.expect("SELECT");
    boolean distinct = false;
    for (String option = option(); !option.isEmpty(); option = option()) {
      distinct |= option.startsWith("DISTINCT");
    }
    List<Query.Item> items = in.list(this::item);
    refuseInto();
    Query.From from = in.takes("FROM") && !in.takes("DUAL") ? tables() : null;
    Expr where = in.takes("WHERE") ? expressions.expression() : null;
    List<Expr> groupBy = in.takes("GROUP", "BY") ? in.list(expressions::expression) : List.of();
    boolean rollup = !groupBy.isEmpty() && in.takes("WITH", "ROLLUP");
    Expr having = in.takes("HAVING") ? expressions.expression() : null;
    Map<String, Expr.Window> windows = new HashMap<>();
    if (in.takes("WINDOW")) {
      do {
        String name = in.name().toLowerCase(Locale.ROOT);
        in.expect("AS");
        windows.put(name, in.inParentheses(this::window));
      } while (in.takes(","));
    }
    return new Query.Select(
        distinct, items, from, where, groupBy, rollup, having, windows, Query.Tail.NONE);
  }

  private String option() {
    if (in.sees("SQL_CALC_FOUND_ROWS")) {
      throw SqlException.unsupported("SQL_CALC_FOUND_ROWS; use COUNT(*)");
    }
    return in.takeAny(Keywords.SELECT_OPTIONS);
  }

  private void refuseInto() {
    if (in.takes("INTO")) {
      throw in.takesAny("OUTFILE", "DUMPFILE")
          ? SqlException.readOnly("SELECT ... INTO a file")
          : SqlException.unsupported("SELECT ... INTO; use SET @name = (SELECT ...)");
    }
  }

  private @Nullable Expr star() {
    int ahead = 0;
    while (ahead < 4 && in.peek(ahead + 1).keyword().equals(".")) {
      ahead += 2;
    }
    if (!in.peek(ahead).keyword().equals("*")) {
      return null;
    }
    List<String> qualifier = new ArrayList<>();
    while (!in.takes("*")) {
      qualifier.add(in.name());
      in.expect(".");
    }
    return new Expr.Star(qualifier);
  }

  private Query.Tail tail() {
    List<Expr.Order> order = orderBy();
    if (!in.takes("LIMIT")) {
      return new Query.Tail(order, null, null);
    }
    Expr first = rowCount();
    return in.takes(",")
        ? new Query.Tail(order, rowCount(), first)
        : new Query.Tail(order, first, in.takes("OFFSET") ? rowCount() : null);
  }

  private Expr rowCount() {
    return in.parameterOr(() -> Expr.Literal.of(in.count()));
  }

  private Query.From tables() {
    Query.From left = joins();
    while (in.takes(",")) {
      left = new Query.JoinClause(Query.JoinType.INNER, left, joins(), null, List.of(), false);
    }
    return left;
  }

  private Query.From joins() {
    Query.From left = table();
    while (List.of("JOIN", "INNER", "CROSS", "STRAIGHT_JOIN", "LEFT", "RIGHT", "NATURAL")
        .contains(in.peek().keyword())) {
      left = join(left);
    }
    return left;
  }

  private Query.From join(Query.From left) {
    boolean natural = in.takes("NATURAL");
    String side = in.takeAny("LEFT", "RIGHT", "INNER", "CROSS");
    Query.JoinType type =
        side.equals("LEFT") || side.equals("RIGHT")
            ? Query.JoinType.valueOf(side)
            : Query.JoinType.INNER;
    if (type != Query.JoinType.INNER) {
      in.takes("OUTER");
    }
    in.require(in.takesAny("JOIN", "STRAIGHT_JOIN"));
    Query.From right = table();
    Expr on = !natural && in.takes("ON") ? expressions.expression() : null;
    List<String> using =
        !natural && on == null && in.takes("USING")
            ? in.inParentheses(() -> in.list(in::name))
            : List.of();
    in.require(type == Query.JoinType.INNER || natural || on != null || !using.isEmpty());
    return new Query.JoinClause(type, left, right, on, using, natural);
  }

  private Query.From table() {
    if (in.sees("LATERAL") || in.sees("JSON_TABLE", "(")) {
      throw SqlException.unsupported(in.peek().keyword());
    }
    if (in.seesSubquery()) {
      Query query = subquery();
      String alias = alias();
      if (alias == null || alias.isEmpty()) {
        throw new SqlException(
            ErrorCode.DERIVED_MUST_HAVE_ALIAS, "Every derived table must have its own alias");
      }
      return new Query.DerivedTable(alias, columnNames(), query);
    }
    if (in.sees("(")) {
      return in.inParentheses(this::tables);
    }
    Query.TableName table = tableName();
    String alias = alias();
    skipIndexHints();
    return alias == null ? table : new Query.TableName(table.database(), table.name(), alias);
  }

  private @Nullable String alias() {
    // MySQL has no FULL JOIN. Taking the word for an alias would quietly give an inner join.
    if (in.sees("FULL", "JOIN") || in.sees("FULL", "OUTER")) {
      throw in.error();
    }
    return in.takes("AS") || in.seesName() ? in.name() : null;
  }

  private void skipIndexHints() {
    while (in.takesAny("USE", "FORCE", "IGNORE")) {
      in.require(in.takesAny("INDEX", "KEY"));
      if (in.takes("FOR")) {
        in.require(in.takes("JOIN") || in.takes("ORDER", "BY") || in.takes("GROUP", "BY"));
      }
      in.inParentheses(() -> in.sees(")") ? List.of() : in.list(in::label));
    }
  }
}
