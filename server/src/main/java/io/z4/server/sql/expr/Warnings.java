package io.z4.server.sql.expr;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.limit.SqlLimits;
import io.z4.server.sql.value.SqlException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;

/** The warnings and the error of one statement. All are counted, but only the first are kept. */
public final class Warnings {
  private static final int MAX_COUNT = 0xFFFF;

  /** A row of SHOW WARNINGS. */
  public record Warning(String level, ErrorCode code, String message) {}

  private final List<Warning> entries = new ArrayList<>();
  private int count;

  public void warn(ErrorCode code, String message) {
    if (count++ < SqlLimits.MAX_WARNINGS) {
      entries.add(new Warning("Warning", code, message));
    }
    count = Math.min(count, MAX_COUNT);
  }

  public void failed(SqlException error) {
    entries.add(new Warning("Error", error.code(), error.getMessage()));
    count = Math.min(count + 1, MAX_COUNT);
  }

  /** Drops the later warnings, which came from an evaluation that was only a trial. */
  public void keepFirst(int kept) {
    count = kept;
    entries.subList(Math.min(kept, entries.size()), entries.size()).clear();
  }

  public int count() {
    return count;
  }

  public List<Warning> entries() {
    return Collections.unmodifiableList(entries);
  }
}
