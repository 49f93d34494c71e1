package io.z4.server.sql.syntax;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.function.Supplier;

/** The grammar of operators, from the one that binds least to the one that binds most. */
final class ExprParser {
  private static final List<List<String>> ARITHMETIC =
      List.of(
          List.of("|"),
          List.of("&"),
          List.of("<<", ">>"),
          List.of("+", "-"),
          List.of("*", "/", "%", "DIV", "MOD"),
          List.of("^"));
  private static final String UNIT =
      "(SQL_TSI_)?(MICROSECOND|SECOND|MINUTE|HOUR|DAY|WEEK|MONTH|QUARTER|YEAR)(_[A-Z]+)?";

  private final TokenCursor in;
  private final QueryParser queries;
  private final OperandParser operands;

  ExprParser(TokenCursor in, QueryParser queries) {
    this.in = in;
    this.queries = queries;
    operands = new OperandParser(in, this, queries, new CallParser(in, this, queries));
  }

  Expr expression() {
    return in.nested(
        () -> chain("OR", in.dialect.pipesConcatenate() ? "OR" : "||", this::exclusiveOr));
  }

  /** An expression without comparisons and logic, for places where a keyword such as IN follows. */
  Expr arithmetic() {
    return arithmetic(0);
  }

  boolean seesVariable() {
    return in.sees("@@") || in.sees(Token.Type.USER_VARIABLE);
  }

  Expr.Variable variable() {
    if (!in.takes("@@")) {
      Lexer.requireShortName(in.peek().text());
      return new Expr.Variable(Expr.VariableScope.USER, in.next().text().toLowerCase(Locale.ROOT));
    }
    boolean global = in.takes("GLOBAL", ".") || in.takes("PERSIST", ".");
    if (!global && !in.takes("SESSION", ".")) {
      in.takes("LOCAL", ".");
    }
    return new Expr.Variable(
        global ? Expr.VariableScope.GLOBAL : Expr.VariableScope.SESSION,
        in.label().toLowerCase(Locale.ROOT));
  }

  /** Reads {@code amount unit}, after the word INTERVAL, and applies it to a time. */
  Expr shifted(String function, Supplier<Expr> time) {
    Expr amount = expression();
    Expr unit = unit();
    return Expr.Apply.of(function, time.get(), amount, unit);
  }

  Expr unit() {
    in.require(in.peek().keyword().matches(UNIT));
    return Expr.Literal.of(in.next().keyword().replace("SQL_TSI_", ""));
  }

  private Expr chain(String word, String symbol, Supplier<Expr> operand) {
    List<Expr> operands = new ArrayList<>();
    do {
      operands.add(operand.get());
    } while (in.takesAny(word, symbol));
    return operands.size() == 1 ? operands.get(0) : new Expr.Apply(word, operands);
  }

  private Expr exclusiveOr() {
    return chain("XOR", "XOR", () -> chain("AND", "&&", this::negation));
  }

  private Expr negation() {
    return in.takes("NOT") ? not(in.nested(this::negation)) : comparison();
  }

  private Expr comparison() {
    Expr left = predicate();
    while (true) {
      if (in.takes("IS")) {
        boolean negated = in.takes("NOT");
        String value = in.takeAny("NULL", "UNKNOWN", "TRUE", "FALSE");
        in.require(!value.isEmpty());
        Expr test =
            Expr.Apply.of(
                value.equals("TRUE") || value.equals("FALSE") ? "IS " + value : "ISNULL", left);
        left = negated ? not(test) : test;
        continue;
      }
      String operator =
          in.takeAny("=", "<=>", "<>", "!=", "<", "<=", ">", ">=").replace("!=", "<>");
      if (operator.isEmpty()) {
        return left;
      }
      String quantifier =
          in.peek(1).keyword().equals("(") && !operator.equals("<=>")
              ? in.takeAny("ANY", "SOME", "ALL")
              : "";
      left =
          quantifier.isEmpty()
              ? Expr.Apply.of(operator, left, predicate())
              : new Expr.Quantified(left, operator, quantifier.equals("ALL"), queries.subquery());
    }
  }

  private Expr predicate() {
    Expr left = arithmetic();
    boolean negated = in.takes("NOT");
    Expr test =
        switch (in.takeAny("IN", "BETWEEN", "LIKE", "REGEXP", "RLIKE")) {
          case "IN" -> membership(left);
          case "BETWEEN" -> {
            Expr low = arithmetic();
            in.expect("AND");
            yield Expr.Apply.of("BETWEEN", left, low, in.nested(this::predicate));
          }
          case "LIKE" -> Expr.Apply.of("LIKE", left, arithmetic(), escape());
          case "REGEXP", "RLIKE" -> Expr.Apply.of("REGEXP_LIKE", left, arithmetic());
          default -> {
            in.require(!negated);
            yield in.takes("MEMBER", "OF")
                ? Expr.Apply.of("MEMBER OF", left, in.inParentheses(this::expression))
                : left;
          }
        };
    return negated ? not(test) : test;
  }

  private Expr escape() {
    return in.takes("ESCAPE")
        ? unary()
        : Expr.Literal.of(in.dialect.backslashEscapes() ? "\\" : "");
  }

  private Expr membership(Expr left) {
    if (in.seesSubquery()) {
      return new Expr.Quantified(left, "=", false, queries.subquery());
    }
    List<Expr> arguments = in.inParentheses(() -> in.list(this::expression));
    arguments.add(0, left);
    return new Expr.Apply("IN", arguments);
  }

  private Expr arithmetic(int level) {
    if (level == ARITHMETIC.size()) {
      return in.dialect.pipesConcatenate() ? chain("CONCAT", "||", this::unary) : unary();
    }
    Expr left = arithmetic(level + 1);
    while (ARITHMETIC.get(level).contains(in.peek().keyword())) {
      String operator = in.next().keyword();
      Expr time = left;
      if ((operator.equals("+") || operator.equals("-")) && in.takes("INTERVAL")) {
        left = shifted(operator.equals("+") ? "DATE_ADD" : "DATE_SUB", () -> time);
      } else {
        left = Expr.Apply.of(operator, left, arithmetic(level + 1));
      }
    }
    return left;
  }

  private Expr unary() {
    String operator = in.takeAny("-", "+", "~", "!", "BINARY");
    if (operator.isEmpty()) {
      Expr operand = operands.operand();
      while (in.takes("COLLATE")) {
        operand = Expr.Apply.of("COLLATE", operand, Expr.Literal.of(in.label()));
      }
      return operand;
    }
    Expr operand = in.nested(this::unary);
    return switch (operator) {
      case "+" -> operand;
      case "-" -> Expr.Apply.of("UNARY -", operand);
      case "!" -> not(operand);
      case "BINARY" -> CallParser.cast(operand, "BINARY", List.of());
      default -> Expr.Apply.of(operator, operand);
    };
  }

  private static Expr not(Expr operand) {
    return Expr.Apply.of("NOT", operand);
  }
}
