package io.z4.server.sql.syntax;

import io.z4.protocol.mysql.ClientCharset;
import io.z4.server.sql.value.SqlException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;

/** The grammar of SET. Each of its special forms becomes assignments to variables. */
final class SetParser {
  private final TokenCursor in;
  private final ExprParser expressions;
  private final List<Statement.Assignment> assignments = new ArrayList<>();

  SetParser(TokenCursor in, ExprParser expressions) {
    this.in = in;
    this.expressions = expressions;
  }

  List<Statement.Assignment> assignments() {
    do {
      if (in.takesAny("GLOBAL", "PERSIST", "PERSIST_ONLY", "PASSWORD", "ROLE", "DEFAULT")) {
        throw SqlException.readOnly("a SET that reaches beyond the session");
      }
      in.takesAny("SESSION", "LOCAL");
      if (in.takes("NAMES") || in.takes("CHARSET") || in.takes("CHARACTER", "SET")) {
        names();
      } else if (in.takes("TRANSACTION")) {
        transaction();
      } else {
        assignment();
      }
    } while (in.takes(","));
    return assignments;
  }

  private void names() {
    Expr charset =
        Expr.Literal.of(in.takes("DEFAULT") ? ClientCharset.UTF8MB4.sqlName() : in.label());
    for (String side : List.of("client", "connection", "results")) {
      add("character_set_" + side, charset);
    }
    if (in.takes("COLLATE") && !in.takes("DEFAULT")) {
      add("collation_connection", Expr.Literal.of(in.label()));
    }
  }

  private void transaction() {
    do {
      if (in.takes("ISOLATION", "LEVEL")) {
        String level = in.takes("SERIALIZABLE") ? "SERIALIZABLE" : in.label() + "-" + in.label();
        add("transaction_isolation", Expr.Literal.of(level));
      } else {
        boolean readOnly = in.takes("READ", "ONLY");
        in.require(readOnly || in.takes("READ", "WRITE"));
        add("transaction_read_only", Expr.Literal.of(readOnly ? 1 : 0));
      }
    } while (in.takes(","));
  }

  private void assignment() {
    Expr.Variable variable =
        expressions.seesVariable() ? expressions.variable() : session(in.name());
    if (variable.scope() == Expr.VariableScope.GLOBAL) {
      throw SqlException.readOnly("a SET that reaches beyond the session");
    }
    in.require(in.takesAny("=", ":="));
    boolean system = variable.scope() == Expr.VariableScope.SESSION;
    boolean alone = in.peek(1).type() == Token.Type.END || in.peek(1).keyword().equals(",");
    Expr value;
    if (system && alone && (in.seesName() || in.sees("ON") || in.sees("BINARY"))) {
      value = Expr.Literal.of(in.label());
    } else {
      value = system && in.takes("DEFAULT") ? null : expressions.expression();
    }
    assignments.add(new Statement.Assignment(variable, value));
  }

  private void add(String name, Expr value) {
    assignments.add(new Statement.Assignment(session(name), value));
  }

  private static Expr.Variable session(String name) {
    return new Expr.Variable(Expr.VariableScope.SESSION, name.toLowerCase(Locale.ROOT));
  }
}
