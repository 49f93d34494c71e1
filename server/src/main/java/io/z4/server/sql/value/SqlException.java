package io.z4.server.sql.value;

import static java.util.Objects.requireNonNull;

import io.z4.protocol.mysql.ErrorCode;

/** Ends a statement with a MySQL error. The connection goes on. */
public final class SqlException extends RuntimeException {
  private static final long serialVersionUID = 1;
  private static final int MAX_QUOTED_CHARACTERS = 80;

  private final ErrorCode code;

  public SqlException(ErrorCode code, String message) {
    super(message, null, false, false);
    this.code = code;
  }

  /** An error that shows a user's text, {@link #quote}d, in place of the message's {@code {}}. */
  public SqlException(ErrorCode code, String message, String text) {
    this(code, message.replace("{}", quote(text)));
  }

  /** {@code detail} continues the sentence with which MySQL starts every syntax error. */
  public static SqlException syntax(String detail) {
    return new SqlException(ErrorCode.PARSE_ERROR, "You have an error in your SQL syntax" + detail);
  }

  /** The error for a feature that MySQL has and z4 lacks. */
  public static SqlException unsupported(String what) {
    return new SqlException(ErrorCode.NOT_SUPPORTED_YET, "z4 doesn't support " + what);
  }

  public static SqlException readOnly(String what) {
    return new SqlException(
        ErrorCode.OPTION_PREVENTS_STATEMENT,
        "z4's SQL port is read-only, so it cannot execute " + what + "; change tasks through gRPC");
  }

  public static SqlException wrongArguments(String function) {
    return new SqlException(ErrorCode.WRONG_ARGUMENTS, "Incorrect arguments to " + function);
  }

  /** Puts a user's text in quotes for an error message, and cuts it short if it is long. */
  public static String quote(CharSequence text) {
    return "'" + text.subSequence(0, Math.min(text.length(), MAX_QUOTED_CHARACTERS)) + "'";
  }

  public ErrorCode code() {
    return code;
  }

  /** Whether the error is a limit or a stop, which ends the statement whatever it was computing. */
  public boolean isFatal() {
    return code == ErrorCode.QUERY_INTERRUPTED
        || code == ErrorCode.QUERY_TIMEOUT
        || code == ErrorCode.CAPACITY_EXCEEDED
        || code == ErrorCode.GET_ERRNO;
  }

  @Override
  public String getMessage() {
    return requireNonNull(super.getMessage());
  }
}
