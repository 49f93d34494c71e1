package io.z4.server.sql.function;

import io.z4.protocol.mysql.ClientCharset;
import io.z4.server.sql.expr.Args;
import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Constant;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlType;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** Functions that describe the session, and SLEEP. */
final class SessionFunctions {
  private SessionFunctions() {}

  static void addTo(FunctionRegistry registry) {
    registry.define("DATABASE, SCHEMA", "", call -> text(call.context().session().database()));
    registry.define(
        "USER, CURRENT_USER, SESSION_USER, SYSTEM_USER",
        "",
        call -> text(call.context().session().userAtHost()));
    registry.define("CURRENT_ROLE", "", call -> text("NONE"));
    registry.define("VERSION", "", call -> call.context().session().variable("version"));
    registry.define(
        "CONNECTION_ID", "", call -> Constant.of(call.context().session().connectionId()));
    registry.define("LAST_INSERT_ID", "", call -> Constant.of(0));
    registry.define(
        "CHARSET", "x", call -> text(isText(call) ? ClientCharset.UTF8MB4.sqlName() : "binary"));
    registry.define("COLLATION", "x", call -> text(isText(call) ? collation(call) : "binary"));
    registry.define(
        "SLEEP", "d", call -> call.volatileCall(SqlType.INTEGER, SessionFunctions::sleep));
  }

  private static long sleep(Args a) {
    if (!(a.get(0) instanceof Double seconds) || seconds < 0) {
      throw SqlException.wrongArguments("sleep");
    }
    a.context().timer().await(new CompletableFuture<>(), (long) (seconds * 1000));
    return 0;
  }

  private static String collation(CallBuilder call) {
    return SqlType.commonString(List.of(call.argument(0).type())).collation().sqlName();
  }

  private static boolean isText(CallBuilder call) {
    return call.kind(0) == SqlKind.TEXT || call.kind(0) == SqlKind.JSON;
  }

  private static BoundExpr text(String value) {
    return new Constant(SqlType.TEXT, value);
  }
}
