package io.z4.protocol.mysql;

/** The session's flags and its number of warnings, which end each successful answer. */
public record ServerStatus(int flags, int warnings) {
  public static final int IN_TRANSACTION = 1;
  public static final int AUTOCOMMIT = 1 << 1;
  public static final int MORE_RESULTS = 1 << 3;
  public static final int CURSOR_EXISTS = 1 << 6;
  public static final int LAST_ROW_SENT = 1 << 7;
  public static final int NO_BACKSLASH_ESCAPES = 1 << 9;

  public ServerStatus with(int flag) {
    return new ServerStatus(flags | flag, warnings);
  }
}
