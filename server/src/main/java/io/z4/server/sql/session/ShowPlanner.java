package io.z4.server.sql.session;

import static java.util.Objects.requireNonNull;

import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.expr.Warnings;
import io.z4.server.sql.limit.SqlLimits;
import io.z4.server.sql.plan.Planner;
import io.z4.server.sql.plan.QueryPlan;
import io.z4.server.sql.plan.ResultColumn;
import io.z4.server.sql.syntax.Dialect;
import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.syntax.Query;
import io.z4.server.sql.syntax.ScriptParser;
import io.z4.server.sql.syntax.Statement;
import io.z4.server.sql.table.Catalog;
import io.z4.server.sql.table.TableDefinition;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlType;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** SHOW and DESCRIBE. Most are queries of {@code information_schema}. */
record ShowPlanner(Planner planner, StatementContext context, Warnings warnings) {
  private static final String IN_DATABASE = " WHERE TABLE_SCHEMA = @db";
  private static final String IN_TABLE = IN_DATABASE + " AND TABLE_NAME = @table";

  QueryPlan plan(Statement.ShowQuery show) {
    String database = Objects.requireNonNullElse(show.database(), context.session().database());
    String name = show.table();
    TableDefinition table = name == null ? null : Catalog.table(database, name);
    database = table == null ? Catalog.database(database) : table.database();
    return switch (show.topic()) {
      case "WARNINGS", "ERRORS" -> listWarnings(show.topic().equals("ERRORS"));
      case "CREATE TABLE" ->
          oneRow(
              List.of("Table", "Create Table"),
              requireNonNull(table).name(),
              table.createStatement());
      case "CREATE DATABASE" ->
          oneRow(
              List.of("Database", "Create Database"),
              database,
              "CREATE DATABASE `" + database + "` /*!40100 DEFAULT CHARACTER SET utf8mb4 */");
      case "GRANTS" ->
          oneRow(
              List.of("Grants for " + context.session().userAtHost()),
              "GRANT SELECT ON *.* TO CURRENT_USER");
      default -> planner.plan(filtered(show, query(show, database), database, table));
    };
  }

  /** Builds the query from a template. Names in it come from the catalog, never from the user. */
  private Query filtered(
      Statement.ShowQuery show, String template, String database, @Nullable TableDefinition table) {
    String sql =
        template
            .replace(" FROM ", " FROM information_schema.")
            .replace("@db", "'" + database + "'")
            .replace("@table", table == null ? "" : "'" + table.name() + "'");
    Statement parsed = new ScriptParser(sql, context.memory()).next(Dialect.DEFAULT, false);
    Query.Select all = (Query.Select) ((Statement.Read) parsed).query();
    List<String> names = new ArrayList<>(all.items().stream().map(Query.Item::name).toList());
    String like = show.like();
    Expr where = show.where();
    if (like != null) {
      if (show.topic().equals("TABLES") || show.topic().equals("DATABASES")) {
        names.set(0, names.get(0) + " (" + SqlLimits.cutToName(like) + ")");
      }
      Expr first = new Expr.Name(List.of(), names.get(0));
      where = Expr.Apply.of("LIKE", first, Expr.Literal.of(like), Expr.Literal.of("\\"));
    }
    return Query.Select.all(new Query.DerivedTable("shown", names, all), where);
  }

  /** The result's columns are named as they are spelled here, whatever the catalog's case. */
  private static String query(Statement.ShowQuery show, String database) {
    boolean full = show.full();
    return switch (show.topic()) {
      case "DATABASES" -> "SELECT SCHEMA_NAME `Database` FROM SCHEMATA";
      case "TABLES" ->
          "SELECT TABLE_NAME Tables_in_%s%s FROM TABLES%s"
              .formatted(database, full ? ", TABLE_TYPE Table_type" : "", IN_DATABASE);
      case "TABLE STATUS" ->
          "SELECT TABLE_NAME Name, Engine, Version, Row_format, TABLE_ROWS `Rows`, Avg_row_length,"
              + " Data_length, Max_data_length, Index_length, Data_free, Auto_increment,"
              + " Create_time, Update_time, Check_time, TABLE_COLLATION Collation, Checksum,"
              + " Create_options, TABLE_COMMENT Comment FROM TABLES"
              + IN_DATABASE;
      case "COLUMNS" ->
          "SELECT COLUMN_NAME Field, COLUMN_TYPE Type, "
              + (full ? "COLLATION_NAME Collation, " : "")
              + "IS_NULLABLE `Null`, COLUMN_KEY `Key`, COLUMN_DEFAULT `Default`, EXTRA Extra"
              + (full ? ", PRIVILEGES Privileges, COLUMN_COMMENT Comment" : "")
              + " FROM COLUMNS"
              + IN_TABLE;
      case "INDEX" ->
          "SELECT TABLE_NAME `Table`, NON_UNIQUE Non_unique, INDEX_NAME Key_name, Seq_in_index,"
              + " Column_name, Collation, Cardinality, Sub_part, Packed, NULLABLE `Null`,"
              + " Index_type, Comment, Index_comment, IS_VISIBLE Visible, EXPRESSION Expression"
              + " FROM STATISTICS"
              + IN_TABLE;
      case "VARIABLES", "STATUS" ->
          "SELECT VARIABLE_NAME Variable_name, VARIABLE_VALUE Value FROM "
              + (full ? "GLOBAL_" : "SESSION_")
              + show.topic();
      case "PROCESSLIST" ->
          "SELECT Id, User, Host, db, Command, Time, State"
              + (full ? ", INFO" : ", LEFT(INFO, 100)")
              + " Info FROM PROCESSLIST";
      case "ENGINES" ->
          "SELECT Engine, Support, Comment, Transactions, XA, Savepoints FROM ENGINES";
      case "CHARACTER SET" ->
          "SELECT CHARACTER_SET_NAME Charset, DESCRIPTION Description, DEFAULT_COLLATE_NAME"
              + " `Default collation`, MAXLEN Maxlen FROM CHARACTER_SETS";
      case "COLLATION" ->
          "SELECT COLLATION_NAME Collation, CHARACTER_SET_NAME Charset, ID Id, IS_DEFAULT"
              + " `Default`, IS_COMPILED Compiled, Sortlen, Pad_attribute FROM COLLATIONS";
      case "TRIGGERS" ->
          "SELECT TRIGGER_NAME `Trigger`, EVENT_MANIPULATION Event, EVENT_OBJECT_TABLE `Table`,"
              + " ACTION_STATEMENT Statement, ACTION_TIMING Timing, Created, sql_mode, Definer FROM"
              + " TRIGGERS";
      case "EVENTS" ->
          "SELECT EVENT_SCHEMA Db, EVENT_NAME Name, EVENT_TYPE Type, Definer, Starts, Ends, Status"
              + " FROM EVENTS";
      case "PROCEDURE STATUS" ->
          "SELECT ROUTINE_SCHEMA Db, ROUTINE_NAME Name, ROUTINE_TYPE Type, DEFINER Definer,"
              + " LAST_ALTERED Modified, Created, Security_type, ROUTINE_COMMENT Comment FROM"
              + " ROUTINES";
      case "PLUGINS" ->
          "SELECT PLUGIN_NAME Name, PLUGIN_STATUS Status, PLUGIN_TYPE Type, PLUGIN_LIBRARY Library,"
              + " PLUGIN_LICENSE License FROM PLUGINS";
      case "MASTER STATUS",
          "SLAVE STATUS",
          "REPLICA STATUS",
          "BINARY LOGS",
          "OPEN TABLES",
          "PRIVILEGES",
          "PROFILES",
          "PROFILE",
          "ENGINE",
          "CREATE VIEW",
          "CREATE PROCEDURE",
          "CREATE FUNCTION",
          "CREATE TRIGGER" ->
          throw SqlException.unsupported("SHOW " + show.topic());
      default -> throw SqlException.syntax(" near " + SqlException.quote(show.topic()));
    };
  }

  private QueryPlan listWarnings(boolean errorsOnly) {
    List<ResultColumn> columns =
        List.of(
            ResultColumn.computed("Level", SqlType.TEXT),
            ResultColumn.computed("Code", SqlType.INTEGER),
            ResultColumn.computed("Message", SqlType.TEXT));
    List<Object[]> rows = new ArrayList<>();
    for (Warnings.Warning entry : warnings.entries()) {
      if (!errorsOnly || entry.level().equals("Error")) {
        rows.add(new Object[] {entry.level(), (long) entry.code().number(), entry.message()});
      }
    }
    return QueryPlan.of(columns, rows);
  }

  private static QueryPlan oneRow(List<String> names, Object... texts) {
    return QueryPlan.of(
        names.stream().map(name -> ResultColumn.computed(name, SqlType.TEXT)).toList(),
        List.<Object[]>of(texts));
  }
}
