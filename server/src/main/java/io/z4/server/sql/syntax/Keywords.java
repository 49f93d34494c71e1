package io.z4.server.sql.syntax;

import java.util.Set;

/** MySQL's keywords, in the groups that the parsers need. */
public final class Keywords {
  /** Those of MySQL's reserved words that matter to statements that read. */
  public static final Set<String> RESERVED =
      words(
          """
          ALL ALTER AND AS ASC BETWEEN BINARY BY CASE CHAR CHARACTER CHECK COLLATE COLUMN CONVERT CREATE
          CROSS CURRENT_DATE CURRENT_TIME CURRENT_TIMESTAMP CURRENT_USER DATABASE DATABASES DEFAULT
          DELETE DESC DESCRIBE DISTINCT DISTINCTROW DIV DROP ELSE EXCEPT EXISTS EXPLAIN FALSE FETCH FOR
          FORCE FROM GROUP HAVING IF IGNORE IN INDEX INNER INSERT INTERSECT INTERVAL INTO IS JOIN KEY
          KEYS KILL LATERAL LEADING LEFT LIKE LIMIT LOCALTIME LOCALTIMESTAMP LOCK MOD NATURAL NOT NULL ON
          OR ORDER OUTER OVER PARTITION RANGE RECURSIVE REGEXP REPEAT REPLACE RIGHT RLIKE ROWS SCHEMA
          SELECT SEPARATOR SET SHOW STRAIGHT_JOIN TABLE THEN TRAILING TRUE UNION UPDATE USE USING
          UTC_DATE UTC_TIME UTC_TIMESTAMP VALUES WHEN WHERE WINDOW WITH XOR
          """);

  /** Functions that need no parentheses. */
  static final Set<String> BARE_FUNCTIONS =
      words(
          "CURRENT_DATE CURRENT_TIME CURRENT_TIMESTAMP CURRENT_USER LOCALTIME LOCALTIMESTAMP"
              + " UTC_DATE UTC_TIME UTC_TIMESTAMP");

  /** Reserved words that name functions too. */
  static final Set<String> FUNCTIONS =
      words("CHAR CONVERT DATABASE IF INSERT LEFT MOD REPEAT REPLACE RIGHT SCHEMA");

  static final Set<String> AGGREGATES =
      words(
          """
          AVG BIT_AND BIT_OR BIT_XOR COUNT GROUP_CONCAT JSON_ARRAYAGG JSON_OBJECTAGG MAX MIN STD STDDEV
          STDDEV_POP STDDEV_SAMP SUM VARIANCE VAR_POP VAR_SAMP
          """);

  static final Set<String> CAST_TYPES =
      words(
          "BINARY CHAR CHARACTER NCHAR DATE DATETIME TIME DECIMAL DEC DOUBLE REAL FLOAT JSON"
              + " SIGNED UNSIGNED YEAR");

  static final Set<String> SELECT_OPTIONS =
      words(
          "ALL DISTINCT DISTINCTROW HIGH_PRIORITY STRAIGHT_JOIN SQL_SMALL_RESULT SQL_BIG_RESULT"
              + " SQL_BUFFER_RESULT SQL_NO_CACHE SQL_CACHE");

  /** The first words of statements that change data, definitions or the server. */
  static final Set<String> WRITES =
      words(
          """
          ALTER ANALYZE BINLOG CACHE CALL CHANGE CLONE CREATE DELETE DROP FLUSH GRANT IMPORT INSERT
          INSTALL LOAD MERGE OPTIMIZE PURGE RENAME REPAIR REPLACE RESET RESTART REVOKE SHUTDOWN STOP
          TRUNCATE UNINSTALL UPDATE XA
          """);

  private Keywords() {}

  static Set<String> words(String text) {
    return Set.of(text.strip().split("\\s+", -1));
  }
}
