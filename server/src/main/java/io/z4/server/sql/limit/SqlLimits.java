package io.z4.server.sql.limit;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.access.UnauthenticatedConnections;
import io.z4.server.sql.value.SqlException;

/** The fixed limits of SQL; docs/sql.md lists them for users. */
public final class SqlLimits {
  public static final int MAX_CONNECTIONS = 151;

  /** The largest command, and the largest single value. */
  public static final int MAX_PACKET_BYTES = 32 << 20;

  /** The largest message from a client that has not logged in. */
  public static final int MAX_LOGIN_BYTES = 16 << 10;

  public static final int LOGIN_SECONDS = UnauthenticatedConnections.SECONDS;

  /** How long a client may take to send a command, or to take the next part of an answer. */
  public static final int STALL_SECONDS = 30;

  public static final int IDLE_SECONDS = 28_800;

  /** The default of {@code max_execution_time}. Waiting for the client does not count. */
  public static final int STATEMENT_MILLIS = 30_000;

  /** How long a command may take in all. It bounds how long a snapshot pins the store's garbage. */
  public static final int COMMAND_MILLIS = 300_000;

  public static final int MAX_TOKENS = 200_000;

  /** How deeply parentheses, function calls and subqueries may be nested. */
  public static final int MAX_NESTING = 200;

  /** The height of an expression's tree, in which each operator of a chain adds a level. */
  public static final int MAX_EXPRESSION_DEPTH = 2000;

  /** The size of one expression, with aliases and shorthands written out. */
  public static final int MAX_EXPRESSION_NODES = 500_000;

  public static final int MAX_SELECTS = 1000;
  public static final int MAX_JOINED_TABLES = 61;
  public static final int MAX_COLUMNS = 4096;
  public static final int MAX_NAME_CHARACTERS = 256;
  public static final int MAX_RECURSIONS = 1000;
  public static final int MAX_PREPARED_STATEMENTS = 16_382;
  public static final int MAX_WARNINGS = 64;

  private SqlLimits() {}

  /** Cuts a text to the greatest length of a name. */
  public static String cutToName(String text) {
    return text.substring(0, Math.min(text.length(), MAX_NAME_CHARACTERS));
  }

  /** Throws if a statement has more of something than its limit allows. */
  public static void requireAtMost(long count, int limit, String what) {
    if (count > limit) {
      throw new SqlException(
          ErrorCode.STACK_OVERRUN_NEED_MORE,
          "The statement exceeds the limit of " + limit + " " + what + "; simplify it");
    }
  }
}
