package io.z4.server.sql.syntax;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.limit.SqlLimits;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.Values;
import java.nio.CharBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Cuts text into tokens, one statement at a time. */
final class Lexer {
  /** About what a token takes, together with its nodes in the tree. */
  private static final int TOKEN_BYTES = 160;

  private static final List<String> LONG_SYMBOLS =
      List.of("<=>", "->>", "->", "<=", ">=", "<>", "!=", "<<", ">>", "&&", "||", ":=", "@@");
  private static final Pattern NUMBER =
      Pattern.compile(
          "(?:\\d++\\.\\d*+|\\.\\d++)(?:[eE][-+]?\\d++)?|\\d++[eE][-+]?\\d++|\\d++(?![\\w$\\x80-\\x{10FFFF}])");
  private static final Pattern VERSION = Pattern.compile("\\d{5,6}");
  private static final Pattern TIME_HINT =
      Pattern.compile("(?i)\\bMAX_EXECUTION_TIME\\s*+\\(\\s*+(\\d{1,10})\\s*+\\)");

  private final String source;
  private final MemoryAccount memory;
  private int at;
  private boolean inExecutedComment;
  private long hintedMillis;

  Lexer(String source, MemoryAccount memory) {
    this.source = source;
    this.memory = memory;
  }

  /** Skips to the next statement, if there is one. */
  boolean hasMore() {
    for (skipBlanks(); peek(0) == ';'; skipBlanks()) {
      at++;
    }
    return at < source.length();
  }

  /** The tokens up to the next semicolon. The last token is an END. */
  List<Token> statement(Dialect dialect) {
    hintedMillis = 0;
    List<Token> tokens = new ArrayList<>();
    for (skipBlanks(); at < source.length() && peek(0) != ';'; skipBlanks()) {
      SqlLimits.requireAtMost(tokens.size() + 1, SqlLimits.MAX_TOKENS, "tokens");
      Token token = token(dialect);
      memory.charge(TOKEN_BYTES + Values.heapBytes(token.text()));
      tokens.add(token);
    }
    if (inExecutedComment && at == source.length()) {
      throw syntaxError(source, at);
    }
    tokens.add(new Token(Token.Type.END, "", "", at, at));
    return tokens;
  }

  /** The last statement's {@code MAX_EXECUTION_TIME} hint, or 0. */
  long hintedMillis() {
    return hintedMillis;
  }

  static SqlException syntaxError(String source, int at) {
    long line = 1 + source.chars().limit(at).filter(character -> character == '\n').count();
    String rest = SqlException.quote(CharBuffer.wrap(source, at, source.length()));
    return SqlException.syntax(" near " + rest + " at line " + line);
  }

  private Token token(Dialect dialect) {
    int start = at;
    char first = peek(0);
    if (isQuote(first)) {
      boolean name = first == '`' || (first == '"' && dialect.ansiQuotes());
      String text = quoted(!name && dialect.backslashEscapes());
      return token(name ? Token.Type.QUOTED_NAME : Token.Type.STRING, text, start);
    }
    if (first == '@' && peek(1) != '@') {
      at++;
      return token(Token.Type.USER_VARIABLE, isQuote(peek(0)) ? quoted(false) : word(true), start);
    }
    if (peek(1) == '\'' && "xXbB".indexOf(first) >= 0) {
      at++;
      String digits = quoted(false);
      boolean hex = Character.toLowerCase(first) == 'x';
      if (!digits.matches(hex ? "\\p{XDigit}*+" : "[01]*+") || (hex && digits.length() % 2 != 0)) {
        throw syntaxError(source, start);
      }
      return bytes(digits, hex, start);
    }
    boolean afterName = at > 0 && first == '.' && source.charAt(at - 1) == '`';
    Matcher number =
        (first >= '0' && first <= '9') || first == '.'
            ? NUMBER.matcher(source).region(at, source.length())
            : null;
    if (number != null && !afterName && number.lookingAt()) {
      at = number.end();
      return token(Token.Type.NUMBER, number.group(), start);
    }
    return isWordPart(first) ? wordOrBytes(start) : symbol(start);
  }

  private Token wordOrBytes(int start) {
    String word = word(false);
    if (word.charAt(0) == '0' && word.matches("0x\\p{XDigit}++|0b[01]++")) {
      return bytes(word.substring(2), word.charAt(1) == 'x', start);
    }
    requireShortName(word);
    return new Token(Token.Type.WORD, word, word.toUpperCase(Locale.ROOT), start, at);
  }

  static void requireShortName(String name) {
    if (name.length() > SqlLimits.MAX_NAME_CHARACTERS) {
      throw new SqlException(ErrorCode.TOO_LONG_IDENT, "Identifier name {} is too long", name);
    }
  }

  private Token symbol(int start) {
    String symbol =
        LONG_SYMBOLS.stream()
            .filter(each -> source.startsWith(each, start))
            .findFirst()
            .orElse(source.substring(start, start + 1));
    at += symbol.length();
    return new Token(Token.Type.SYMBOL, symbol, symbol, start, at);
  }

  private Token bytes(String digits, boolean hex, int start) {
    int perByte = hex ? 2 : 8;
    byte[] bytes = new byte[(digits.length() + perByte - 1) / perByte];
    for (int i = bytes.length - 1, end = digits.length(); i >= 0; i--, end -= perByte) {
      bytes[i] = (byte) Integer.parseInt(digits, Math.max(0, end - perByte), end, hex ? 16 : 2);
    }
    return token(Token.Type.BYTES, Values.binary(bytes), start);
  }

  private Token token(Token.Type type, String text, int start) {
    return new Token(type, text, "", start, at);
  }

  private String word(boolean withDots) {
    int start = at;
    while (isWordPart(peek(0)) || (withDots && peek(0) == '.')) {
      at++;
    }
    return source.substring(start, at);
  }

  private String quoted(boolean backslashEscapes) {
    int start = at;
    char quote = source.charAt(at++);
    boolean escaped = false;
    while (peek(0) != quote || peek(1) == quote) {
      if (at >= source.length()) {
        throw syntaxError(source, start);
      }
      boolean pair = peek(0) == quote || (backslashEscapes && peek(0) == '\\');
      escaped |= pair;
      at += pair ? 2 : 1;
    }
    int end = at++;
    return escaped
        ? unescape(start + 1, end, quote, backslashEscapes)
        : source.substring(start + 1, end);
  }

  private String unescape(int from, int to, char quote, boolean backslashEscapes) {
    StringBuilder text = new StringBuilder(to - from);
    int i = from;
    while (i < to) {
      char character = source.charAt(i++);
      if (character == quote) {
        i++;
      } else if (character == '\\' && backslashEscapes) {
        character = source.charAt(i++);
        int named = "0bnrtZ".indexOf(character);
        // LIKE needs to see these two escapes.
        text.append(character == '%' || character == '_' ? "\\" : "");
        character = named < 0 ? character : "\0\b\n\r\t\u001A".charAt(named);
      }
      text.append(character);
    }
    return text.toString();
  }

  private void skipBlanks() {
    while (at < source.length()) {
      if (" \t\n\r\f\u000B".indexOf(peek(0)) >= 0) {
        at++;
      } else if (peek(0) == '#' || (source.startsWith("--", at) && peek(2) <= ' ')) {
        int end = source.indexOf('\n', at);
        at = end < 0 ? source.length() : end;
      } else if (source.startsWith("/*", at)) {
        comment();
      } else if (inExecutedComment && source.startsWith("*/", at)) {
        inExecutedComment = false;
        at += 2;
      } else {
        return;
      }
    }
  }

  /** Skips a comment. One that starts with "!" is read as SQL, unless it names a later version. */
  private void comment() {
    if (peek(2) == '!') {
      Matcher version = VERSION.matcher(source).region(at + 3, source.length());
      boolean versioned = version.lookingAt();
      if (!versioned || Integer.parseInt(version.group()) <= Dialect.VERSION) {
        inExecutedComment = true;
        at = versioned ? version.end() : at + 3;
        return;
      }
    }
    int end = source.indexOf("*/", at + 2);
    if (end < 0) {
      throw syntaxError(source, at);
    }
    if (peek(2) == '+') {
      Matcher hint = TIME_HINT.matcher(source).region(at, end);
      hintedMillis = hint.find() ? Long.parseLong(hint.group(1)) : hintedMillis;
    }
    at = end + 2;
  }

  private char peek(int ahead) {
    return at + ahead < source.length() ? source.charAt(at + ahead) : 0;
  }

  private static boolean isQuote(char character) {
    return character == '\'' || character == '"' || character == '`';
  }

  private static boolean isWordPart(char character) {
    return character >= 0x80
        || character == '_'
        || character == '$'
        || Character.isLetterOrDigit(character);
  }
}
