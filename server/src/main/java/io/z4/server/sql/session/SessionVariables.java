package io.z4.server.sql.session;

import static java.util.Objects.requireNonNull;

import io.z4.protocol.mysql.ClientCharset;
import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.Constant;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.syntax.Dialect;
import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.syntax.Statement;
import io.z4.server.sql.value.Collation;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlTimes;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.Values;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The system and user variables of one session. */
public final class SessionVariables {
  private static final int MAX_VALUE_CHARACTERS = 1024;
  private static final int USER_VARIABLE_BYTES = 128;
  private static final String RESULTS = "character_set_results";

  /** The system variables that were set. Only {@link #RESULTS} can be null. */
  private final Map<String, @Nullable Object> system = new HashMap<>();

  private final Map<String, Constant> user = new HashMap<>();
  private final MemoryAccount memory;
  private ZoneId zone = ZoneOffset.UTC;
  private Collation collation = Collation.LOOSE;
  private Dialect dialect = Dialect.DEFAULT;

  SessionVariables(ClientCharset charset, boolean tls, MemoryAccount memory) {
    this.memory = memory;
    if (tls) {
      system.put("have_ssl", "YES");
    }
    for (String name : List.of("character_set_client", "character_set_connection", RESULTS)) {
      put(name, charset.sqlName());
    }
    updateDerivedSettings();
  }

  /** A system variable that holds a number. */
  public long number(String name) {
    return (Long) requireNonNull(value(name));
  }

  public Dialect dialect() {
    return dialect;
  }

  /** A client that asks for no conversion gets what is stored: UTF-8. */
  public ClientCharset resultCharset() {
    ClientCharset charset =
        value(RESULTS) instanceof String name ? ClientCharset.named(name) : null;
    return charset == null || charset == ClientCharset.BINARY ? ClientCharset.UTF8MB4 : charset;
  }

  ZoneId zone() {
    return zone;
  }

  Collation collation() {
    return collation;
  }

  boolean readsEventually() {
    return text("z4_consistency").equals("eventual");
  }

  boolean hasMode(String mode) {
    return text("sql_mode").contains(mode);
  }

  Constant get(Expr.Variable variable) {
    if (variable.scope() == Expr.VariableScope.USER) {
      return user.getOrDefault(variable.name(), Constant.NULL);
    }
    String name = currentName(variable.name());
    return constant(
        variable.scope() == Expr.VariableScope.GLOBAL ? definition(name).initial() : value(name));
  }

  /** The value of a system variable, with its type. */
  static Constant constant(@Nullable Object value) {
    return new Constant(value instanceof Long ? SqlType.INTEGER : SqlType.TEXT, value);
  }

  /** The system variables as SHOW VARIABLES prints them. */
  SortedMap<String, String> shown(boolean global) {
    SortedMap<String, String> shown = new TreeMap<>();
    SystemVariables.ALL.forEach(
        (name, definition) -> {
          String text = Objects.toString(global ? definition.initial() : value(name), "");
          shown.put(name, definition.flag() ? (text.equals("1") ? "ON" : "OFF") : text);
        });
    SystemVariables.OLD_NAMES.forEach(
        (old, current) -> shown.put(old, requireNonNull(shown.get(current))));
    return shown;
  }

  /** Checks all values before it changes any. */
  void assign(List<Statement.Assignment> assignments, Function<Expr, Constant> evaluator) {
    List<Runnable> changes = new ArrayList<>();
    long mark = memory.usedBytes();
    try {
      for (Statement.Assignment assignment : assignments) {
        Expr written = assignment.value();
        changes.add(
            change(assignment.variable(), written == null ? null : evaluator.apply(written)));
      }
    } catch (SqlException e) {
      memory.releaseTo(mark);
      throw e;
    }
    changes.forEach(Runnable::run);
    updateDerivedSettings();
  }

  private Runnable change(Expr.Variable variable, @Nullable Constant value) {
    if (variable.scope() == Expr.VariableScope.USER) {
      String name = variable.name();
      memory.charge(userBytes(name, requireNonNull(value)));
      return () -> {
        Constant old = user.put(name, value);
        memory.release(old == null ? 0 : userBytes(name, old));
      };
    }
    String name = currentName(variable.name());
    Object accepted = accepted(name, value);
    return () -> put(name, accepted);
  }

  /** {@code asked} is null for DEFAULT. */
  private static @Nullable Object accepted(String name, @Nullable Constant asked) {
    SystemVariables.Definition definition = definition(name);
    SystemVariables.Validator check = definition.check();
    if (check == null) {
      throw new SqlException(
          ErrorCode.INCORRECT_GLOBAL_LOCAL_VAR, "Variable '" + name + "' is a read only variable");
    }
    if (asked == null) {
      return definition.initial();
    }
    Object value = asked.value();
    String text = value == null ? "NULL" : Values.format(value, asked.type());
    Object accepted =
        value == null || text.length() > MAX_VALUE_CHARACTERS ? null : check.accept(text);
    if (accepted == null && !(value == null && name.equals(RESULTS))) {
      throw new SqlException(
          ErrorCode.WRONG_VALUE_FOR_VAR,
          "Variable '" + name + "' can't be set to the value of " + SqlException.quote(text));
    }
    return accepted;
  }

  private void put(String name, @Nullable Object value) {
    system.put(name, value);
    if (name.equals("character_set_connection")) {
      system.put("collation_connection", charset(name).defaultCollation());
    }
  }

  private void updateDerivedSettings() {
    zone = requireNonNull(SqlTimes.zone(text("time_zone")));
    collation = Collation.require(text("collation_connection"));
    dialect =
        new Dialect(
            charset("character_set_client"),
            hasMode("ANSI_QUOTES"),
            !hasMode("NO_BACKSLASH_ESCAPES"),
            hasMode("PIPES_AS_CONCAT"));
  }

  private ClientCharset charset(String variable) {
    return requireNonNull(ClientCharset.named(text(variable)));
  }

  private String text(String name) {
    return (String) requireNonNull(value(name));
  }

  private @Nullable Object value(String name) {
    return system.getOrDefault(name, definition(name).initial());
  }

  private static String currentName(String name) {
    return SystemVariables.OLD_NAMES.getOrDefault(name, name);
  }

  private static SystemVariables.Definition definition(String name) {
    SystemVariables.Definition definition = SystemVariables.ALL.get(name);
    if (definition == null) {
      throw new SqlException(ErrorCode.UNKNOWN_SYSTEM_VARIABLE, "Unknown system variable {}", name);
    }
    return definition;
  }

  private static long userBytes(String name, Constant value) {
    return USER_VARIABLE_BYTES + Values.heapBytes(name) + Values.heapBytes(value.value());
  }
}
