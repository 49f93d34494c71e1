package io.z4.server.sql.syntax;

import io.z4.protocol.mysql.ClientCharset;

/** What a session's settings change about how its statements are read. */
public record Dialect(
    ClientCharset charset, boolean ansiQuotes, boolean backslashEscapes, boolean pipesConcatenate) {
  public static final Dialect DEFAULT = new Dialect(ClientCharset.UTF8MB4, false, true, false);

  /** The version of MySQL that z4 answers as, in the form that versioned comments use. */
  public static final int VERSION = 80036;
}
