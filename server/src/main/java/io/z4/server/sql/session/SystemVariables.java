package io.z4.server.sql.session;

import io.z4.protocol.mysql.ClientCharset;
import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.limit.SqlLimits;
import io.z4.server.sql.value.Collation;
import io.z4.server.sql.value.Numbers;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlTimes;
import java.math.BigDecimal;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The system variables: their defaults, and the values that a session may give them. */
final class SystemVariables {
  /** Returns the value to store for the one that a client set, or null if it is not allowed. */
  @FunctionalInterface
  interface Validator {
    @Nullable Object accept(String value);
  }

  /**
   * A variable, whose values are longs or strings.
   *
   * @param check null if it cannot be set
   * @param flag whether its 1 and 0 are shown as ON and OFF
   */
  record Definition(Object initial, @Nullable Validator check, boolean flag) {}

  /** The names that MySQL 5.7 had. */
  static final Map<String, String> OLD_NAMES =
      Map.of("tx_isolation", "transaction_isolation", "tx_read_only", "transaction_read_only");

  /** Modes that z4 follows, and modes that concern only writes. */
  private static final List<String> MODES =
      List.of(
          """
          PIPES_AS_CONCAT ANSI_QUOTES IGNORE_SPACE ONLY_FULL_GROUP_BY NO_DIR_IN_CREATE ANSI
          NO_AUTO_VALUE_ON_ZERO NO_BACKSLASH_ESCAPES STRICT_TRANS_TABLES STRICT_ALL_TABLES
          NO_ZERO_IN_DATE NO_ZERO_DATE ERROR_FOR_DIVISION_BY_ZERO TRADITIONAL NO_AUTO_CREATE_USER
          NO_ENGINE_SUBSTITUTION
          """
              .split("\\s+", 0));

  static final SortedMap<String, Definition> ALL =
      Collections.unmodifiableSortedMap(new SystemVariables().all);

  private final SortedMap<String, Definition> all = new TreeMap<>();

  private SystemVariables() {
    addEffective();
    addInert();
    addFixed();
  }

  private void addEffective() {
    put("z4_consistency", "linearizable", SystemVariables::consistency);
    put("time_zone", "SYSTEM", SystemVariables::timeZone);
    put(
        "sql_mode",
        "ONLY_FULL_GROUP_BY,STRICT_TRANS_TABLES,NO_ZERO_IN_DATE,NO_ZERO_DATE,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION",
        SystemVariables::modes);
    put(
        "character_set_client character_set_connection character_set_results",
        ClientCharset.UTF8MB4.sqlName(),
        value -> Collation.requireCharset(value).sqlName());
    put("collation_connection", Collation.LOOSE.sqlName(), SystemVariables::collation);
    put(
        "max_execution_time",
        (long) SqlLimits.STATEMENT_MILLIS,
        between(0, SqlLimits.COMMAND_MILLIS));
    put(
        "net_read_timeout net_write_timeout",
        (long) SqlLimits.STALL_SECONDS,
        between(1, SqlLimits.STALL_SECONDS));
    put(
        "wait_timeout interactive_timeout",
        (long) SqlLimits.IDLE_SECONDS,
        between(1, SqlLimits.IDLE_SECONDS));
    put("group_concat_max_len", 1024L, between(4, SqlLimits.MAX_PACKET_BYTES));
    put("sql_select_limit", Long.MAX_VALUE, between(0, Long.MAX_VALUE));
    flags("autocommit", 1);
  }

  private static String collation(String value) {
    Collation.require(value);
    return value.toLowerCase(Locale.ROOT);
  }

  private static String timeZone(String value) {
    if (SqlTimes.zone(value) == null) {
      throw new SqlException(
          ErrorCode.UNKNOWN_TIME_ZONE, "Unknown or incorrect time zone: {}", value);
    }
    return value;
  }

  private static @Nullable Object consistency(String value) {
    return value.equalsIgnoreCase("strong")
        ? "linearizable"
        : oneOf("linearizable", "eventual").accept(value);
  }

  /** Clients set these, and they mean nothing to a session that only reads snapshots. */
  private void addInert() {
    put(
        "transaction_isolation",
        "READ-COMMITTED",
        oneOf("READ-UNCOMMITTED", "READ-COMMITTED", "REPEATABLE-READ", "SERIALIZABLE"));
    flags(
        "foreign_key_checks unique_checks sql_big_selects sql_log_bin sql_notes"
            + " sql_quote_show_create",
        1);
    flags(
        "transaction_read_only sql_auto_is_null sql_safe_updates sql_warnings profiling"
            + " session_track_schema session_track_state_change",
        0);
    put("auto_increment_increment auto_increment_offset", 1L, between(1, 0xFFFF));
    put("max_join_size", Long.MAX_VALUE, between(1, Long.MAX_VALUE));
    put(
        "information_schema_stats_expiry lock_wait_timeout innodb_lock_wait_timeout",
        50L,
        between(0, Integer.MAX_VALUE));
    put(
        "session_track_system_variables session_track_transaction_info session_track_gtids"
            + " terminology_use_previous",
        "",
        value -> value);
    put("default_storage_engine", "z4", value -> value);
  }

  private void addFixed() {
    put("version", SqlSession.SERVER_VERSION, null);
    put("version_comment", "z4 task queue, read-only", null);
    put("version_compile_os", System.getProperty("os.name"), null);
    put("version_compile_machine", System.getProperty("os.arch"), null);
    put("license", "Apache-2.0", null);
    put("protocol_version", 10L, null);
    put("system_time_zone", "UTC", null);
    put(
        "character_set_server character_set_database character_set_system",
        ClientCharset.UTF8MB4.sqlName(),
        null);
    put("character_set_filesystem", ClientCharset.BINARY.sqlName(), null);
    put("collation_server collation_database", Collation.LOOSE.sqlName(), null);
    put("default_authentication_plugin", "caching_sha2_password", null);
    put("max_allowed_packet", (long) SqlLimits.MAX_PACKET_BYTES, null);
    put("max_connections", (long) SqlLimits.MAX_CONNECTIONS, null);
    put("max_prepared_stmt_count", (long) SqlLimits.MAX_PREPARED_STATEMENTS, null);
    put("max_error_count", (long) SqlLimits.MAX_WARNINGS, null);
    put("cte_max_recursion_depth", (long) SqlLimits.MAX_RECURSIONS, null);
    put("connect_timeout", (long) SqlLimits.LOGIN_SECONDS, null);
    put("net_buffer_length", 16_384L, null);
    put("lower_case_table_names", 2L, null);
    put("query_cache_size server_id", 0L, null);
    put("query_cache_type gtid_mode", "OFF", null);
    put("have_query_cache have_ssl", "NO", null);
    put("init_connect gtid_executed socket", "", null);
    put("lc_time_names lc_messages", "en_US", oneOf("en_US"));
    put("div_precision_increment", 4L, value -> value.equals("4") ? 4L : null);
    put("default_week_format", 0L, value -> value.equals("0") ? 0L : null);
    define("read_only super_read_only", new Definition(1L, null, true));
    define("performance_schema local_infile log_bin", new Definition(0L, null, true));
  }

  private void put(String names, Object initial, @Nullable Validator check) {
    define(names, new Definition(initial, check, false));
  }

  private void define(String names, Definition definition) {
    Stream.of(names.split(" ", -1)).forEach(name -> all.put(name, definition));
  }

  private void flags(String names, long initial) {
    Validator check =
        value ->
            value.matches("(?i)1|on|true")
                ? (Long) 1L
                : value.matches("(?i)0|off|false") ? (Long) 0L : null;
    define(names, new Definition(initial, check, true));
  }

  /** As in MySQL, a number outside the range becomes the nearest one inside. */
  private static Validator between(long least, long most) {
    return value ->
        value.matches("-?\\d{1,30}")
            ? Math.max(least, Math.min(most, Numbers.toLong(new BigDecimal(value))))
            : null;
  }

  private static Validator oneOf(String... choices) {
    return value -> Stream.of(choices).filter(value::equalsIgnoreCase).findAny().orElse(null);
  }

  private static @Nullable String modes(String value) {
    Set<String> asked =
        Stream.of(value.toUpperCase(Locale.ROOT).split(",", -1))
            .map(String::strip)
            .filter(mode -> !mode.isEmpty())
            .collect(Collectors.toCollection(HashSet::new));
    if (asked.contains("ANSI")) {
      asked.addAll(List.of("PIPES_AS_CONCAT", "ANSI_QUOTES", "IGNORE_SPACE", "ONLY_FULL_GROUP_BY"));
    }
    return MODES.containsAll(asked)
        ? MODES.stream().filter(asked::contains).collect(Collectors.joining(","))
        : null;
  }
}
