package io.z4.server.sql.syntax;

import io.z4.server.sql.limit.SqlLimits;
import io.z4.server.sql.value.Numbers;
import io.z4.server.sql.value.SqlException;
import java.math.BigDecimal;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.List;
import java.util.Set;
import java.util.function.Supplier;

/** A position in the tokens of one statement, which the parsers share. */
final class TokenCursor {
  private final String source;
  private final List<Token> tokens;
  final Dialect dialect;

  /** For each opening parenthesis, the index of the closing one. */
  private final int[] closers;

  private int at;
  private int nesting;
  private int parameters;

  TokenCursor(String source, List<Token> tokens, Dialect dialect) {
    this.source = source;
    this.tokens = tokens;
    this.dialect = dialect;
    closers = new int[tokens.size()];
    Deque<Integer> open = new ArrayDeque<>();
    for (int i = 0; i < tokens.size(); i++) {
      if (tokens.get(i).keyword().equals("(")) {
        open.push(i);
        SqlLimits.requireAtMost(open.size(), SqlLimits.MAX_NESTING, "levels of nesting");
      } else if (tokens.get(i).keyword().equals(")") && !open.isEmpty()) {
        closers[open.pop()] = i;
      }
    }
  }

  Token peek() {
    return peek(0);
  }

  Token peek(int ahead) {
    return tokens.get(Math.min(at + ahead, tokens.size() - 1));
  }

  Token next() {
    if (sees(Token.Type.END)) {
      throw error();
    }
    return tokens.get(at++);
  }

  /** Whether these keywords or symbols come next, in this order. */
  boolean sees(String... keywords) {
    for (int i = 0; i < keywords.length; i++) {
      if (!peek(i).keyword().equals(keywords[i])) {
        return false;
      }
    }
    return true;
  }

  boolean sees(Token.Type type) {
    return peek().type() == type;
  }

  /** As {@link #sees}, and moves past them. */
  boolean takes(String... keywords) {
    boolean seen = sees(keywords);
    at += seen ? keywords.length : 0;
    return seen;
  }

  /** Moves past the next token if it is one of these, and returns it. Else returns "". */
  String takeAny(String... choices) {
    return Arrays.asList(choices).contains(peek().keyword()) ? next().keyword() : "";
  }

  String takeAny(Set<String> choices) {
    return choices.contains(peek().keyword()) ? next().keyword() : "";
  }

  boolean takesAny(String... choices) {
    return !takeAny(choices).isEmpty();
  }

  void expect(String... keywords) {
    for (String keyword : keywords) {
      require(takes(keyword));
    }
  }

  /** Throws a syntax error at the present position unless the condition holds. */
  void require(boolean condition) {
    if (!condition) {
      throw error();
    }
  }

  boolean seesName() {
    return sees(Token.Type.QUOTED_NAME)
        || (sees(Token.Type.WORD) && !Keywords.RESERVED.contains(peek().keyword()));
  }

  String name() {
    require(seesName());
    return label();
  }

  /** A name, a reserved word or a string. */
  String label() {
    Token.Type type = peek().type();
    require(type == Token.Type.WORD || type == Token.Type.QUOTED_NAME || type == Token.Type.STRING);
    Lexer.requireShortName(peek().text());
    return next().text();
  }

  String string() {
    require(sees(Token.Type.STRING));
    return next().text();
  }

  /** A whole number. One beyond the range of a long is taken for the greatest long. */
  long count() {
    require(sees(Token.Type.NUMBER) && peek().text().matches("\\d{1,20}"));
    return Numbers.toLong(new BigDecimal(next().text()));
  }

  /** One or more items, with commas between them. */
  <T> List<T> list(Supplier<T> item) {
    List<T> items = new ArrayList<>();
    do {
      items.add(item.get());
    } while (takes(","));
    return items;
  }

  <T> T inParentheses(Supplier<T> content) {
    expect("(");
    T result = content.get();
    expect(")");
    return result;
  }

  /** Bounds the depth of recursion. Every grammar rule that can contain itself must use it. */
  <T> T nested(Supplier<T> rule) {
    SqlLimits.requireAtMost(++nesting, SqlLimits.MAX_NESTING, "levels of nesting");
    T result = rule.get();
    nesting--;
    return result;
  }

  /** Whether a query in parentheses comes next, not an expression or join that starts with one. */
  boolean seesSubquery() {
    return sees("(") && startsQuery(at + 1);
  }

  /** Reads a question mark if one comes next, and else what the rule reads. */
  Expr parameterOr(Supplier<Expr> rule) {
    return takes("?") ? new Expr.Parameter(parameters++) : rule.get();
  }

  int parameters() {
    return parameters;
  }

  /** The source from a token up to the last one that was taken, cut to the length of a name. */
  String textFrom(Token first) {
    return source.substring(
        first.start(),
        Math.min(tokens.get(at - 1).end(), first.start() + SqlLimits.MAX_NAME_CHARACTERS));
  }

  SqlException error() {
    return Lexer.syntaxError(source, peek().start());
  }

  private boolean startsQuery(int index) {
    return switch (tokens.get(index).keyword()) {
      case "SELECT", "WITH", "TABLE", "VALUES" -> true;
      case "(" ->
          closers[index] > 0
              && List.of(")", "UNION", "EXCEPT", "INTERSECT", "ORDER", "LIMIT")
                  .contains(tokens.get(closers[index] + 1).keyword())
              && startsQuery(index + 1);
      default -> false;
    };
  }
}
