package io.z4.server.sql.function;

import io.z4.protocol.mysql.ClientCharset;
import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.term.Constant;
import io.z4.server.sql.term.Term;
import io.z4.server.sql.value.Kind;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlType;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** Functions that describe the session, and SLEEP. */
final class SessionFunctions {
  private SessionFunctions() {}

  static void addTo(Library library) {
    library.define("DATABASE, SCHEMA", "", use -> text(use.context().caller().database()));
    library.define(
        "USER, CURRENT_USER, SESSION_USER, SYSTEM_USER",
        "",
        use -> text(use.context().caller().account()));
    library.define("CURRENT_ROLE", "", use -> text("NONE"));
    library.define(
        "VERSION",
        "",
        use -> use.context().caller().variable(new Expr.Variable(Expr.Scope.GLOBAL, "version")));
    library.define("CONNECTION_ID", "", use -> Constant.of(use.context().caller().connectionId()));
    library.define("LAST_INSERT_ID", "", use -> Constant.of(0));
    library.define(
        "CHARSET", "x", use -> text(isText(use) ? ClientCharset.UTF8MB4.sqlName() : "binary"));
    library.define(
        "COLLATION",
        "x",
        use ->
            text(
                isText(use)
                    ? SqlType.commonString(List.of(use.argument(0).type())).collation().sqlName()
                    : "binary"));
    library.define(
        "SLEEP",
        "d",
        use ->
            use.changing(
                SqlType.INTEGER,
                a -> {
                  if (!(a.get(0) instanceof Double seconds) || seconds < 0) {
                    throw SqlException.wrongArguments("sleep");
                  }
                  a.context().watch().await(new CompletableFuture<>(), (long) (seconds * 1000));
                  return 0L;
                }));
  }

  private static boolean isText(Use use) {
    return use.kind(0) == Kind.TEXT || use.kind(0) == Kind.JSON;
  }

  private static Term text(String value) {
    return new Constant(SqlType.TEXT, value);
  }
}
