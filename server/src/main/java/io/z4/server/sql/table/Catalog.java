package io.z4.server.sql.table;

import io.z4.core.queue.read.StoredQueues;
import io.z4.core.queue.read.StoredTasks;
import io.z4.core.queue.schema.TableReader;
import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.value.SqlException;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/** Finds tables by name, in any case, and opens them for one statement. */
public final class Catalog {
  public static final String Z4 = "z4";
  static final String INFORMATION_SCHEMA = "information_schema";
  static final List<TableDefinition> Z4_TABLES =
      List.of(
          FailureTable.DEFINITION,
          TaskTable.FINISHED,
          PeerTable.DEFINITION,
          QueueTable.DEFINITION,
          ScheduleTable.DEFINITION,
          StageTable.DEFINITION,
          TaskTable.UNFINISHED,
          TenantTable.DEFINITION);

  private static final Map<String, String> SYNONYMS = Map.of("task", "tasks", "queue", "queues");

  private final ServerFacts facts;
  private final StatementContext context;
  private final StoredQueues store;
  private final StoredTasks tasks;
  private final QueueTable queues;

  public Catalog(TableReader tables, ServerFacts facts, StatementContext context) {
    this.facts = facts;
    this.context = context;
    store = new StoredQueues(tables);
    tasks = new StoredTasks(tables);
    queues = new QueueTable(store, context);
  }

  /** A database's name as the catalog spells it. Throws if there is none. */
  public static String database(String name) {
    if (!name.equalsIgnoreCase(Z4) && !name.equalsIgnoreCase(INFORMATION_SCHEMA)) {
      throw new SqlException(
          ErrorCode.BAD_DB_ERROR, "Unknown database {}; the data is in 'z4'", name);
    }
    return name.equalsIgnoreCase(Z4) ? Z4 : INFORMATION_SCHEMA;
  }

  /** Finds a table's definition. Throws if there is no such table. */
  public static TableDefinition table(String database, String name) {
    boolean ofZ4 = database.equalsIgnoreCase(Z4);
    // MySQL 8 moved the tables of variables from the one schema to the other.
    boolean ofSystem =
        database.equalsIgnoreCase(INFORMATION_SCHEMA)
            || (database.equalsIgnoreCase("performance_schema")
                && name.matches("(?i)(global|session)_.*"));
    String wanted = SYNONYMS.getOrDefault(name.toLowerCase(Locale.ROOT), name);
    List<TableDefinition> tables =
        ofZ4 ? Z4_TABLES : ofSystem ? InformationSchema.TABLES : List.of();
    for (TableDefinition table : tables) {
      if (table.name().equalsIgnoreCase(wanted)) {
        return table;
      }
    }
    throw new SqlException(
        ErrorCode.NO_SUCH_TABLE, "Table {} doesn't exist", database + "." + name);
  }

  public RowSource open(TableDefinition table) {
    if (table.database().equals(INFORMATION_SCHEMA)) {
      return InformationSchema.open(table, facts);
    }
    return switch (table.name()) {
      case "failures" -> new FailureTable(tasks, queues, context);
      case "finished_tasks", "tasks" ->
          new TaskTable(table.equals(TaskTable.FINISHED), tasks, queues, context);
      case "peers" -> PeerTable.open(facts.cluster());
      case "queues" -> queues;
      case "schedules" -> new ScheduleTable(store, context);
      case "stages" -> new StageTable(store);
      case "tenants" -> new TenantTable(store, queues, context);
      default -> throw new IllegalArgumentException(table.name());
    };
  }
}
