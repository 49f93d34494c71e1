package io.z4.server.sql.syntax;

import io.z4.server.sql.value.SqlException;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;

/** The grammar of function calls, many of which have keywords among their arguments. */
record CallParser(TokenCursor in, ExprParser expressions, QueryParser queries) {

  /** {@code sizes} are the type's length or precision, and its scale. */
  static Expr cast(Expr value, String type, List<Expr> sizes) {
    return new Expr.Apply(
        "CAST AS " + type, Stream.concat(Stream.of(value), sizes.stream()).toList());
  }

  boolean seesCall() {
    String word = in.peek().keyword();
    return Keywords.BARE_FUNCTIONS.contains(word)
        || (in.peek(1).keyword().equals("(")
            && (in.seesName() || Keywords.FUNCTIONS.contains(word)));
  }

  Expr call() {
    String name = in.next().keyword();
    if (!in.sees("(")) {
      return Expr.Apply.of(name);
    }
    Expr call =
        in.inParentheses(
            () -> Keywords.AGGREGATES.contains(name) ? aggregate(name) : arguments(name));
    in.takes("RESPECT", "NULLS");
    if (!in.takes("OVER")) {
      return call;
    }
    return new Expr.Over(
        call,
        in.sees("(")
            ? in.inParentheses(queries::window)
            : new Expr.Window(in.name().toLowerCase(Locale.ROOT), List.of(), List.of(), null));
  }

  private Expr aggregate(String name) {
    boolean distinct = in.takeAny("DISTINCT", "ALL").equals("DISTINCT");
    List<Expr> arguments =
        name.equals("COUNT") && !distinct && in.takes("*") ? List.of() : in.list(this::expression);
    boolean concatenates = name.equals("GROUP_CONCAT");
    boolean takesAnyNumber = concatenates || (name.equals("COUNT") && distinct);
    int wanted = name.equals("JSON_OBJECTAGG") ? 2 : 1;
    in.require(takesAnyNumber || arguments.isEmpty() || arguments.size() == wanted);
    List<Expr.Order> order = concatenates ? queries.orderBy() : List.of();
    String separator = concatenates && in.takes("SEPARATOR") ? in.string() : ",";
    return new Expr.Aggregate(name, distinct, arguments, order, separator);
  }

  private Expr arguments(String name) {
    return switch (name) {
      case "CAST" -> castTo(before("AS"));
      case "CONVERT" -> {
        Expr value = expression();
        yield in.takes("USING") ? converted(value) : castTo(followedBy(value, ","));
      }
      case "EXTRACT" -> Expr.Apply.of(name, followedBy(expressions.unit(), "FROM"), expression());
      case "TIMESTAMPDIFF" ->
          Expr.Apply.of(name, followedBy(expressions.unit(), ","), before(","), expression());
      case "TIMESTAMPADD" -> {
        Expr unit = followedBy(expressions.unit(), ",");
        Expr amount = before(",");
        yield Expr.Apply.of("DATE_ADD", expression(), amount, unit);
      }
      case "DATE_ADD", "ADDDATE" -> shift("DATE_ADD", name.equals("ADDDATE"));
      case "DATE_SUB", "SUBDATE" -> shift("DATE_SUB", name.equals("SUBDATE"));
      case "POSITION" ->
          Expr.Apply.of("LOCATE", followedBy(expressions.arithmetic(), "IN"), expression());
      case "SUBSTRING", "SUBSTR", "MID" -> substring();
      case "TRIM" -> trim();
      case "CHAR" -> {
        Expr bytes = new Expr.Apply(name, in.list(this::expression));
        yield in.takes("USING") ? converted(bytes) : bytes;
      }
      case "JSON_VALUE" -> {
        Expr value = Expr.Apply.of(name, before(","), expression());
        yield in.takes("RETURNING") ? castTo(value) : value;
      }
      case "LOAD_FILE" -> throw SqlException.readOnly("LOAD_FILE");
      default -> new Expr.Apply(name, in.sees(")") ? List.of() : in.list(this::expression));
    };
  }

  private Expr shift(String function, boolean daysByDefault) {
    Expr time = before(",");
    if (in.takes("INTERVAL")) {
      return expressions.shifted(function, () -> time);
    }
    in.require(daysByDefault);
    return Expr.Apply.of(function, time, expression(), Expr.Literal.of("DAY"));
  }

  private Expr substring() {
    Expr text = expression();
    in.require(in.takesAny(",", "FROM"));
    Expr start = expression();
    return in.takesAny(",", "FOR")
        ? Expr.Apply.of("SUBSTRING", text, start, expression())
        : Expr.Apply.of("SUBSTRING", text, start);
  }

  private Expr trim() {
    String side = in.takeAny("BOTH", "LEADING", "TRAILING");
    String function = "TRIM " + (side.isEmpty() ? "BOTH" : side);
    Expr space = Expr.Literal.of(" ");
    Expr first = !side.isEmpty() && in.sees("FROM") ? space : expression();
    if (in.takes("FROM")) {
      return Expr.Apply.of(function, expression(), first);
    }
    in.require(side.isEmpty());
    return Expr.Apply.of(function, first, space);
  }

  private Expr converted(Expr value) {
    return Expr.Apply.of("CONVERT USING", value, Expr.Literal.of(in.label()));
  }

  private Expr castTo(Expr value) {
    String type = in.takeAny(Keywords.CAST_TYPES);
    in.require(!type.isEmpty());
    if (type.equals("FLOAT") || type.equals("YEAR")) {
      throw SqlException.unsupported("a cast to " + type);
    }
    in.takesAny("INTEGER", "INT", "PRECISION");
    List<Expr> sizes =
        in.sees("(")
            ? in.inParentheses(() -> in.list(() -> Expr.Literal.of(in.count())))
            : List.of();
    boolean converts =
        type.contains("CHAR") && (in.takes("CHARACTER", "SET") || in.takes("CHARSET"));
    if (!converts) {
      return cast(value, type, sizes);
    }
    Expr text = converted(value);
    return sizes.isEmpty() ? text : Expr.Apply.of("LEFT", text, sizes.get(0));
  }

  private Expr expression() {
    return expressions.expression();
  }

  private Expr before(String keyword) {
    return followedBy(expression(), keyword);
  }

  private Expr followedBy(Expr value, String keyword) {
    in.expect(keyword);
    return value;
  }
}
