package io.z4.server.sql.syntax;

import io.z4.protocol.mysql.ClientCharset;
import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.value.Numbers;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.TimeText;
import io.z4.server.sql.value.Values;
import java.math.BigDecimal;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The grammar of what operators work on: literals, names, CASE and subqueries. */
record OperandParser(
    TokenCursor in, ExprParser expressions, QueryParser queries, CallParser calls) {

  Expr operand() {
    if (expressions.seesVariable()) {
      Expr variable = expressions.variable();
      if (in.sees(":=")) {
        throw SqlException.unsupported("an assignment inside an expression; use SET");
      }
      return variable;
    }
    return switch (in.peek().type()) {
      case NUMBER -> number(in.next().text());
      case STRING -> Expr.Literal.sent(strings(), in.dialect.charset());
      case BYTES ->
          new Expr.Literal(SqlType.BINARY.from(SqlType.Origin.HEX_LITERAL), in.next().text());
      case WORD -> word();
      case QUOTED_NAME -> column();
      default -> in.parameterOr(this::parenthesized);
    };
  }

  private Expr parenthesized() {

    if (in.seesSubquery()) {
      return new Expr.Subquery(queries.subquery());
    }
    List<Expr> parts = in.inParentheses(() -> in.list(expressions::expression));
    return parts.size() == 1 ? parts.get(0) : new Expr.Tuple(parts);
  }

  private Expr word() {
    String word = in.peek().keyword();
    Token.Type following = in.peek(1).type();
    if (following == Token.Type.STRING || following == Token.Type.BYTES) {
      Expr literal = typedLiteral(word);
      if (literal != null) {
        return literal;
      }
    }
    if (in.sees("ROW", "(") && in.takes("ROW")) {
      return parenthesized();
    }
    return switch (in.takeAny("NULL", "TRUE", "FALSE", "CASE", "EXISTS", "INTERVAL")) {
      case "NULL" -> Expr.Literal.NULL;
      case "TRUE", "FALSE" -> new Expr.Literal(SqlType.BOOLEAN, word.equals("TRUE") ? 1L : 0L);
      case "CASE" -> cases();
      case "EXISTS" -> new Expr.Exists(queries.subquery());
      case "INTERVAL" ->
          expressions.shifted(
              "DATE_ADD",
              () -> {
                in.expect("+");
                return in.nested(this::operand);
              });
      default -> calls.seesCall() ? calls.call() : column();
    };
  }

  private @Nullable Expr typedLiteral(String word) {
    if (in.peek(1).type() == Token.Type.STRING && in.takesAny("DATE", "TIME", "TIMESTAMP")) {
      String text = in.string();
      TimeText time =
          word.equals("TIME")
              ? TimeText.timeOrDateTime(text, ZoneOffset.UTC)
              : TimeText.dateTime(text, ZoneOffset.UTC);
      SqlKind kind = word.equals("TIMESTAMP") ? SqlKind.DATETIME : SqlKind.valueOf(word);
      if (time == null || !time.whole() || time.type().kind() != kind) {
        throw new SqlException(
            ErrorCode.WRONG_VALUE, "Incorrect " + kind + " value: " + SqlException.quote(text));
      }
      // A cast and not a constant, since an offset in the text needs the session's zone.
      return kind == SqlKind.DATE
          ? new Expr.Literal(SqlType.DATE, time.micros())
          : CallParser.cast(
              Expr.Literal.of(text), kind.name(), List.of(Expr.Literal.of(time.type().scale())));
    }
    boolean national = word.equals("N") && in.peek().end() == in.peek(1).start();
    ClientCharset charset =
        national
            ? in.dialect.charset()
            : word.startsWith("_") ? ClientCharset.named(word.substring(1)) : null;
    if (charset == null) {
      return null;
    }
    in.next();
    byte[] bytes =
        in.sees(Token.Type.BYTES)
            ? Values.bytesOf(in.next().text())
            : in.dialect.charset().restore(strings());
    return charset == ClientCharset.BINARY
        ? new Expr.Literal(SqlType.BINARY, Values.binary(bytes))
        : Expr.Literal.sent(charset.decode(bytes), charset);
  }

  /** Adjacent string literals are joined into one. */
  private String strings() {
    List<String> parts = new ArrayList<>();
    while (in.sees(Token.Type.STRING)) {
      parts.add(in.string());
    }
    return parts.size() == 1 ? parts.get(0) : String.join("", parts);
  }

  private static Expr number(String text) {
    if (text.length() <= Numbers.MAX_DIGITS + 1 && text.chars().noneMatch(Character::isLetter)) {
      BigDecimal exact = new BigDecimal(text);
      int bits = text.contains(".") ? Integer.MAX_VALUE : exact.toBigInteger().bitLength();
      return bits < 64
          ? Expr.Literal.of(exact.longValueExact())
          : new Expr.Literal(
              bits == 64 ? SqlType.UNSIGNED : SqlType.of(SqlKind.DECIMAL, exact.scale()), exact);
    }
    double real = Double.parseDouble(text);
    if (Double.isInfinite(real)) {
      throw Numbers.outOfRange("DOUBLE", "a literal");
    }
    return new Expr.Literal(SqlType.DOUBLE, real);
  }

  /**
   * Becomes CASE(condition, value, ..., otherwise), or CASE OF(operand, match, value, ...,
   * otherwise).
   */
  private Expr cases() {
    List<Expr> arguments = new ArrayList<>();
    boolean withOperand = !in.sees("WHEN");
    if (withOperand) {
      arguments.add(expressions.expression());
    }
    in.require(in.sees("WHEN"));
    while (in.takes("WHEN")) {
      arguments.add(expressions.expression());
      in.expect("THEN");
      arguments.add(expressions.expression());
    }
    arguments.add(in.takes("ELSE") ? expressions.expression() : Expr.Literal.NULL);
    in.expect("END");
    return new Expr.Apply(withOperand ? "CASE OF" : "CASE", arguments);
  }

  private Expr column() {
    List<String> qualifier = new ArrayList<>();
    String name = in.name();
    while (qualifier.size() < 2 && in.takes(".")) {
      qualifier.add(name);
      name = in.label();
    }
    Expr column = new Expr.Name(qualifier, name);
    String arrow = in.takeAny("->", "->>");
    if (arrow.isEmpty()) {
      return column;
    }
    Expr path = in.parameterOr(() -> Expr.Literal.of(in.string()));
    Expr extracted = Expr.Apply.of("JSON_EXTRACT", column, path);
    return arrow.equals("->") ? extracted : Expr.Apply.of("JSON_UNQUOTE", extracted);
  }
}
