package io.z4.server.sql.session;

import io.z4.server.sql.plan.ResultColumn;
import io.z4.server.sql.value.SqlKind;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Receives the results of statements, on their thread. It may block, or throw to end them. */
public interface Results {
  /** Starts a result. Its rows follow, and then {@link #end} or else an exception. */
  void columns(List<ResultColumn> columns);

  /** The values are of the classes that {@link SqlKind} names. */
  void row(@Nullable Object[] values);

  /** Ends a statement, with or without a result. */
  void end(boolean moreStatements);
}
