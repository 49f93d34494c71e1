package io.z4.server.sql.syntax;

import io.z4.server.sql.limit.MemoryAccount;

/** The statements of one text. They are parsed one by one, since a SET may change the dialect. */
public final class ScriptParser {
  private final String source;
  private final Lexer lexer;
  private int parameters;

  /** The trees are charged to {@code memory}. */
  public ScriptParser(String source, MemoryAccount memory) {
    this.source = source;
    lexer = new Lexer(source, memory);
  }

  public boolean hasNext() {
    return lexer.hasMore();
  }

  /** Unless {@code moreAllowed}, it is a syntax error if another statement follows. */
  public Statement next(Dialect dialect, boolean moreAllowed) {
    TokenCursor in = new TokenCursor(source, lexer.statement(dialect), dialect);
    Statement statement =
        new StatementParser(in, new QueryParser(in), lexer.hintedMillis()).statement();
    in.require(in.sees(Token.Type.END) && (moreAllowed || !hasNext()));
    parameters = in.parameters();
    return statement;
  }

  /** How many question marks the last statement has. */
  public int parameters() {
    return parameters;
  }
}
