package io.z4.server.sql.syntax;

import io.z4.server.sql.value.SqlException;
import java.util.List;
import java.util.Set;

/** The grammar of statements. */
record StatementParser(TokenCursor in, QueryParser queries, long hintedMillis) {
  private static final Set<String> UNSUPPORTED =
      Keywords.words("CHECK CHECKSUM DEALLOCATE EXECUTE GET HANDLER HELP PREPARE SIGNAL");
  private static final Set<String> TOPIC_ENDINGS =
      Keywords.words(
          "STATUS SET TABLE TABLES DATABASE SCHEMA VIEW LOGS PROCEDURE FUNCTION TRIGGER");

  Statement statement() {
    if (in.sees(Token.Type.END)) {
      return new Statement.Ignored();
    }
    if (queries.seesQuery()) {
      return new Statement.Read(queries.query(), hintedMillis);
    }
    String word = in.peek().keyword();
    if (Keywords.WRITES.contains(word)) {
      throw SqlException.readOnly(word);
    }
    if (UNSUPPORTED.contains(word)) {
      throw SqlException.unsupported("the statement " + word);
    }
    return switch (in.takeAny(
        "SHOW", "DESC", "DESCRIBE", "EXPLAIN", "SET", "USE", "KILL", "DO", "LOCK", "UNLOCK")) {
      case "SHOW" -> show();
      case "DESC", "DESCRIBE", "EXPLAIN" -> describe();
      case "SET" -> new Statement.Assign(new SetParser(in, queries.expressions).assignments());
      case "USE" -> new Statement.Use(in.name());
      case "KILL" ->
          new Statement.Kill(
              in.takeAny("QUERY", "CONNECTION").equals("QUERY"), queries.expressions.expression());
      case "DO" -> new Statement.Do(Query.Select.of(in.list(queries::item), null, null));
      case "LOCK" -> lock();
      case "UNLOCK" -> {
        in.require(in.takesAny("TABLES", "TABLE"));
        yield new Statement.Ignored();
      }
      default -> transaction();
    };
  }

  private Statement transaction() {
    if (in.takes("START", "TRANSACTION")) {
      while (in.takes("WITH", "CONSISTENT", "SNAPSHOT")
          || in.takes("READ", "ONLY")
          || in.takes("READ", "WRITE")) {
        in.takes(",");
      }
      return new Statement.Transaction(true);
    }
    if (in.takes("SAVEPOINT") || in.takes("RELEASE", "SAVEPOINT")) {
      in.name();
      return new Statement.Ignored();
    }
    String word = in.takeAny("BEGIN", "COMMIT", "ROLLBACK");
    in.require(!word.isEmpty());
    in.takes("WORK");
    if (word.equals("ROLLBACK") && in.takes("TO")) {
      in.takes("SAVEPOINT");
      in.name();
      return new Statement.Ignored();
    }
    in.takes("AND", "NO", "CHAIN");
    boolean begins = word.equals("BEGIN") || in.takes("AND", "CHAIN");
    in.takes("NO", "RELEASE");
    return new Statement.Transaction(begins);
  }

  private Statement lock() {
    in.require(in.takesAny("TABLES", "TABLE"));
    do {
      while (!in.takes("READ")) {
        if (in.next().keyword().equals("WRITE")) {
          throw SqlException.readOnly("LOCK TABLES ... WRITE");
        }
      }
      in.takes("LOCAL");
    } while (in.takes(","));
    return new Statement.Ignored();
  }

  private Statement describe() {
    if (in.takes("ANALYZE")) {
      throw SqlException.unsupported("EXPLAIN ANALYZE");
    }
    in.takesAny("EXTENDED", "PARTITIONS");
    if (in.takes("FORMAT", "=") && !in.label().equalsIgnoreCase("TRADITIONAL")) {
      throw SqlException.unsupported("any EXPLAIN but FORMAT=TRADITIONAL");
    }
    if (queries.seesQuery()) {
      return new Statement.Explain(queries.query());
    }
    if (List.of("INSERT", "UPDATE", "DELETE", "REPLACE").contains(in.peek().keyword())) {
      throw SqlException.readOnly(in.peek().keyword());
    }
    Query.TableName table = queries.tableName();
    String column = in.sees(Token.Type.END) ? null : in.label();
    return new Statement.ShowQuery("COLUMNS", false, table.database(), table.name(), column, null);
  }

  private Statement show() {
    in.takes("EXTENDED");
    boolean full =
        List.of("FULL", "GLOBAL")
            .contains(in.takeAny("FULL", "GLOBAL", "SESSION", "LOCAL", "STORAGE"));
    if (in.takes("COUNT", "(", "*", ")", "WARNINGS")) {
      Expr count = new Expr.Variable(Expr.VariableScope.SESSION, "warning_count");
      Query.Item item = new Query.Item(count, "@@session.warning_count", true);
      return new Statement.Read(Query.Select.of(List.of(item), null, null), 0);
    }
    String topic = topic();
    String database = null;
    String table = null;
    switch (topic) {
      case "COLUMNS", "INDEX", "CREATE TABLE" -> {
        in.require(topic.equals("CREATE TABLE") || in.takesAny("FROM", "IN"));
        Query.TableName named = queries.tableName();
        database = named.database();
        table = named.name();
      }
      case "CREATE DATABASE" -> {
        in.takes("IF", "NOT", "EXISTS");
        database = in.name();
      }
      case "GRANTS" -> {
        while (!in.sees(Token.Type.END)) {
          in.next();
        }
      }
      default -> {}
    }
    database = in.takesAny("FROM", "IN") ? in.name() : database;
    String like = in.takes("LIKE") ? in.string() : null;
    Expr where = like == null && in.takes("WHERE") ? queries.expressions.expression() : null;
    if (in.takes("LIMIT")) {
      throw SqlException.unsupported("LIMIT in SHOW");
    }
    return new Statement.ShowQuery(topic, full, database, table, like, where);
  }

  private String topic() {
    in.require(in.sees(Token.Type.WORD));
    String first = in.next().keyword();
    String second = in.takeAny(TOPIC_ENDINGS);
    String topic = second.isEmpty() ? first : first + " " + second;
    return switch (topic) {
      case "FIELDS" -> "COLUMNS";
      case "INDEXES", "KEYS" -> "INDEX";
      case "SCHEMAS" -> "DATABASES";
      case "CREATE SCHEMA" -> "CREATE DATABASE";
      case "CHARSET", "CHAR SET" -> "CHARACTER SET";
      case "FUNCTION STATUS" -> "PROCEDURE STATUS";
      default -> topic;
    };
  }
}
