package io.z4.server.sql.table;

import static io.z4.server.sql.table.Catalog.Z4;
import static io.z4.server.sql.table.TableDefinition.PRIMARY;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.z4.protocol.mysql.ClientCharset;
import io.z4.server.sql.syntax.Keywords;
import io.z4.server.sql.value.Collation;
import io.z4.server.sql.value.SqlKind;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The tables of {@code information_schema}. Those about things that z4 lacks are empty. */
final class InformationSchema {
  static final List<TableDefinition> TABLES = definitions();

  private static final String CATALOG = "def";
  private static final String CHARSET = ClientCharset.UTF8MB4.sqlName();
  private static final String ENGINE = "z4";

  private InformationSchema() {}

  static RowSource open(TableDefinition table, ServerFacts facts) {
    return filter ->
        Cursor.of(rows(table, facts).iterator())
            .map(values -> RowSource.TableRow.of(Arrays.copyOf(values, table.columns().size())));
  }

  /** A row may leave out NULLs at its end. */
  private static Stream<Object[]> rows(TableDefinition definition, ServerFacts facts) {
    return switch (definition.name()) {
      case "SCHEMATA" ->
          Stream.of(Catalog.INFORMATION_SCHEMA, Z4)
              .map(name -> row(CATALOG, name, CHARSET, Collation.LOOSE.sqlName(), null, "NO"));
      case "TABLES" -> allTables().map(InformationSchema::tableRow);
      case "COLUMNS" ->
          allTables()
              .flatMap(table -> table.columns().stream().map(column -> columnRow(table, column)));
      case "STATISTICS" -> allTables().flatMap(InformationSchema::keyRows);
      case "TABLE_CONSTRAINTS" ->
          Catalog.Z4_TABLES.stream()
              .filter(table -> !table.primaryKey().isEmpty())
              .map(table -> row(CATALOG, Z4, PRIMARY, Z4, table.name(), "PRIMARY KEY", "YES"));
      case "KEY_COLUMN_USAGE" ->
          Catalog.Z4_TABLES.stream().flatMap(InformationSchema::primaryKeyRows);
      case "ENGINES" ->
          Stream.<Object[]>of(
              row(ENGINE, "DEFAULT", "A read-only view of the queues", "NO", "NO", "NO"));
      case "CHARACTER_SETS" -> Stream.of(ClientCharset.values()).map(InformationSchema::charsetRow);
      case "COLLATIONS", "COLLATION_CHARACTER_SET_APPLICABILITY" -> collations();
      case "KEYWORDS" -> Keywords.RESERVED.stream().sorted().map(word -> row(word, 1L));
      case "GLOBAL_VARIABLES", "SESSION_VARIABLES" ->
          pairs(facts.variables(definition.name().startsWith("GLOBAL")));
      case "GLOBAL_STATUS", "SESSION_STATUS" -> pairs(facts.status());
      case "PROCESSLIST" -> facts.processes().stream().map(InformationSchema::processRow);
      default -> Stream.empty();
    };
  }

  private static Stream<TableDefinition> allTables() {
    return Stream.concat(TABLES.stream(), Catalog.Z4_TABLES.stream());
  }

  private static Stream<Object[]> primaryKeyRows(TableDefinition table) {
    List<String> key = table.primaryKey();
    return key.stream()
        .map(
            column ->
                row(
                    CATALOG,
                    Z4,
                    PRIMARY,
                    CATALOG,
                    Z4,
                    table.name(),
                    column,
                    key.indexOf(column) + 1L));
  }

  private static Stream<Object[]> keyRows(TableDefinition table) {
    return table.keys().stream()
        .flatMap(key -> key.columns().stream().map(column -> keyRow(table, key, column)));
  }

  private static Object[] tableRow(TableDefinition table) {
    boolean stored = table.database().equals(Z4);
    return row(
        CATALOG,
        table.database(),
        table.name(),
        stored ? "BASE TABLE" : "SYSTEM VIEW",
        stored ? ENGINE : null,
        10L,
        stored ? "Dynamic" : null,
        null,
        0L,
        0L,
        0L,
        0L,
        0L,
        null,
        null,
        null,
        null,
        Collation.LOOSE.sqlName(),
        null,
        "",
        table.comment());
  }

  private static Object[] columnRow(TableDefinition table, ColumnDefinition column) {
    SqlKind kind = column.type().kind();
    boolean text = kind == SqlKind.TEXT;
    Long characters = kind.isString() ? column.length() : null;
    Long bytes = column.dataType().equals("varchar") ? (Long) (4 * column.length()) : characters;
    Long digits =
        Map.of("tinyint", 3L, "int", 10L, "bigint", 19L, "double", 22L).get(column.dataType());
    boolean leadsKey =
        table.keys().stream().anyMatch(key -> key.columns().get(0).equals(column.name()));
    return row(
        CATALOG,
        table.database(),
        table.name(),
        column.name(),
        table.indexOf(column.name()) + 1L,
        null,
        column.nullable() ? "YES" : "NO",
        column.dataType(),
        characters,
        bytes,
        digits,
        kind == SqlKind.INTEGER ? 0L : null,
        kind == SqlKind.DATETIME ? (long) column.type().scale() : null,
        text ? CHARSET : null,
        text ? column.type().collation().sqlName() : null,
        column.columnType(),
        table.primaryKey().contains(column.name()) ? "PRI" : leadsKey ? "MUL" : "",
        "",
        "select",
        "",
        "");
  }

  private static Object[] keyRow(TableDefinition table, TableDefinition.Key key, String column) {
    return row(
        CATALOG,
        table.database(),
        table.name(),
        key.name().equals(PRIMARY) ? 0L : 1L,
        table.database(),
        key.name(),
        key.columns().indexOf(column) + 1L,
        column,
        "A",
        null,
        null,
        null,
        "",
        "BTREE",
        "",
        "",
        "YES");
  }

  private static Object[] processRow(ServerFacts.Client process) {
    boolean idle = process.statement() == null;
    return row(
        process.id(),
        process.user(),
        process.host(),
        process.database(),
        idle ? "Sleep" : "Query",
        process.seconds(),
        idle ? "" : "executing",
        process.statement());
  }

  private static Object[] charsetRow(ClientCharset set) {
    long maxBytes = set.maxBytesPerCharacter();
    return row(set.sqlName(), set.defaultCollation(), set.sqlName(), maxBytes);
  }

  private static Stream<Object[]> collations() {
    long exactId = 46;
    return Stream.concat(
        Stream.of(ClientCharset.values())
            .map(
                set ->
                    collationRow(set.defaultCollation(), set.sqlName(), set.collationId(), "Yes")),
        Stream.<Object[]>of(collationRow(Collation.EXACT.sqlName(), CHARSET, exactId, "")));
  }

  private static Object[] collationRow(String name, String charset, long id, String isDefault) {
    return row(name, charset, id, isDefault, "Yes", 1L, "NO PAD");
  }

  private static Stream<Object[]> pairs(Map<String, String> values) {
    return values.entrySet().stream().map(entry -> row(entry.getKey(), entry.getValue()));
  }

  private static Object[] row(@Nullable Object... values) {
    return values;
  }

  private static List<TableDefinition> definitions() {
    try (InputStream in =
        requireNonNull(InformationSchema.class.getResourceAsStream("information_schema.txt"))) {
      return Stream.of(new String(in.readAllBytes(), UTF_8).split("\n\n", -1))
          .filter(block -> !block.startsWith("#"))
          .map(InformationSchema::definition)
          .toList();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static TableDefinition definition(String block) {
    List<String> words = List.of(block.strip().split("\\s+", -1));
    List<ColumnDefinition> columns = new ArrayList<>();
    for (String column : words.subList(1, words.size())) {
      String typed = column.contains(":") ? column.replace(':', ' ') : column + " varchar(1024)";
      columns.add(ColumnDefinition.of(typed + " null"));
    }
    return new TableDefinition(Catalog.INFORMATION_SCHEMA, words.get(0), "", columns, List.of());
  }
}
