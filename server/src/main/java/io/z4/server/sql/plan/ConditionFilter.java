package io.z4.server.sql.plan;

import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Casts;
import io.z4.server.sql.expr.Constant;
import io.z4.server.sql.expr.Evaluator;
import io.z4.server.sql.expr.FunctionCall;
import io.z4.server.sql.expr.MutableValue;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.function.Logic;
import io.z4.server.sql.h2.ColumnRef;
import io.z4.server.sql.h2.Relation;
import io.z4.server.sql.table.Cursor;
import io.z4.server.sql.table.ScanFilter;
import io.z4.server.sql.table.ValueRange;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlTimes;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * What a relation's conditions demand of each of its columns, during one run of its block.
 *
 * <p>It never changes a result. It drops only rows that a condition rejects, and every condition is
 * still tested. It uses only conditions that reject NULL too, because an outer join puts a row of
 * NULLs in the place of rows that are dropped.
 */
final class ConditionFilter implements ScanFilter {

  private final StatementContext context;
  private final Relation relation;

  /** For EXPLAIN, the filter runs no subquery and knows no value of an outer query. */
  private final boolean explaining;

  private final Map<Integer, Optional<List<ValueRange>>> ranges = new HashMap<>();
  private final Map<Integer, List<BoundExpr>> tests = new HashMap<>();

  /** Shared by all runs, because the statement is charged for each evaluator that it creates. */
  private final Map<BoundExpr, Evaluator> evaluators;

  ConditionFilter(Planner planner, Relation relation) {
    this.relation = relation;
    context = planner.context;
    explaining = planner.explaining;
    evaluators = planner.evaluators;
  }

  @Override
  public @Nullable List<ValueRange> ranges(int column) {
    return ranges
        .computeIfAbsent(
            column, unused -> Optional.ofNullable(allOf(relation.conditions(), column)))
        .orElse(null);
  }

  @Override
  public boolean restricts(int column) {
    return !tests(column).isEmpty();
  }

  @Override
  public boolean admits(int column, Object value) {
    return tests(column).stream().allMatch(test -> mayHold(test, column, value));
  }

  private List<BoundExpr> tests(int column) {
    Predicate<BoundExpr> usable = condition -> rejectsNull(condition, column);
    return tests.computeIfAbsent(
        column, unused -> relation.conditions().stream().filter(usable).toList());
  }

  private boolean rejectsNull(BoundExpr condition, int column) {
    return (explaining && rangesOf(condition, column) != null)
        || (condition.contains(expr -> isColumn(expr, column))
            && !mayHold(condition, column, null));
  }

  /** False only if the condition fails in every row that has this value in the column. */
  private boolean mayHold(BoundExpr condition, int column, @Nullable Object value) {
    context.tick();
    String name = FunctionCall.nameOf(condition);
    if (name.equals("AND") || name.equals("OR")) {
      Predicate<BoundExpr> part = each -> mayHold(each, column, value);
      return name.equals("AND")
          ? condition.arguments().stream().allMatch(part)
          : condition.arguments().stream().anyMatch(part);
    }
    if (condition.contains(expr -> !isColumn(expr, column) && varies(expr))
        || isUnknownToExplain(condition)) {
      return true;
    }
    Optional<Constant> result = evaluate(condition, value);
    return result.isEmpty() || Logic.isTrue(result.get().value());
  }

  private @Nullable List<ValueRange> allOf(List<BoundExpr> conditions, int column) {
    List<ValueRange> shared = null;
    for (BoundExpr condition : conditions) {
      List<ValueRange> own = rangesOf(condition, column);
      shared = own == null ? shared : shared == null ? own : ValueRange.intersection(shared, own);
    }
    return shared;
  }

  private @Nullable List<ValueRange> anyOf(
      List<BoundExpr> parts, Cursor.Mapper<BoundExpr, List<ValueRange>> rangesOfPart) {
    List<ValueRange> all = new ArrayList<>();
    for (BoundExpr part : parts) {
      List<ValueRange> own = rangesOfPart.apply(part);
      if (own == null) {
        return null;
      }
      all.addAll(own);
    }
    return ValueRange.union(all);
  }

  private @Nullable List<ValueRange> rangesOf(BoundExpr condition, int column) {
    context.tick();
    List<BoundExpr> arguments = condition.arguments();
    String name = FunctionCall.nameOf(condition);
    return switch (name) {
      case "AND" -> allOf(arguments, column);
      case "OR" -> anyOf(arguments, part -> rangesOf(part, column));
      case "IN" ->
          anyOf(
              arguments.subList(1, arguments.size()),
              item -> compared(arguments.get(0), "=", item, column));
      case "BETWEEN" -> {
        List<ValueRange> from = compared(arguments.get(0), ">", arguments.get(1), column);
        List<ValueRange> to = compared(arguments.get(0), "<", arguments.get(2), column);
        yield from == null ? to : to == null ? from : ValueRange.intersection(from, to);
      }
      case "=", "<", "<=", ">", ">=" -> {
        String operator = name.substring(0, 1);
        List<ValueRange> direct = compared(arguments.get(0), operator, arguments.get(1), column);
        String mirrored = operator.equals("<") ? ">" : operator.equals(">") ? "<" : "=";
        yield direct != null
            ? direct
            : compared(arguments.get(1), mirrored, arguments.get(0), column);
      }
      default -> null;
    };
  }

  /** The ranges that a comparison allows, with both ends included. Both sides are of one kind. */
  private @Nullable List<ValueRange> compared(
      BoundExpr side, String operator, BoundExpr other, int column) {
    boolean wholeDay = isDayOf(side, column);
    boolean ordered =
        side.kind() == SqlKind.DATETIME || (side.kind() == SqlKind.TEXT && !side.type().isLoose());
    if (!ordered
        || !(wholeDay || isColumn(side, column))
        || other.contains(ConditionFilter::varies)) {
      return null;
    }
    if (isUnknownToExplain(other)) {
      return List.of(ValueRange.ALL);
    }
    Optional<Constant> bound = evaluate(other, null);
    Object value = bound.map(Constant::value).orElse(null);
    if (value == null) {
      return bound.isEmpty() ? null : List.of();
    }
    Object last = wholeDay ? (Object) ((Long) value + SqlTimes.DAY - 1) : value;
    return List.of(
        new ValueRange(operator.equals("<") ? null : value, operator.equals(">") ? null : last));
  }

  /** Whether an expression is DATE(column), as it is compared. */
  private boolean isDayOf(BoundExpr expr, int column) {
    BoundExpr date =
        FunctionCall.nameOf(expr).equals(Casts.RETYPED) ? expr.arguments().get(0) : expr;
    return date.kind() == SqlKind.DATE
        && FunctionCall.nameOf(date).equals(Casts.CONVERTED)
        && date.arguments().get(0).kind() == SqlKind.DATETIME
        && isColumn(date.arguments().get(0), column);
  }

  private boolean isColumn(BoundExpr expr, int column) {
    return expr instanceof ColumnRef ref
        && ref.relation().equals(relation)
        && ref.index() == column;
  }

  private static boolean varies(BoundExpr expr) {
    return expr instanceof BoundExpr.Input || FunctionCall.is(expr, FunctionCall.Purity.VOLATILE);
  }

  private boolean isUnknownToExplain(BoundExpr expr) {
    Predicate<BoundExpr> readsTables =
        part -> FunctionCall.is(part, FunctionCall.Purity.READS_TABLES);
    return explaining && expr.contains(readsTables.or(MutableValue.class::isInstance));
  }

  /** Returns empty on an error, so that the query fails only if it reaches such a row. */
  private Optional<Constant> evaluate(BoundExpr expr, @Nullable Object columnValue) {
    if (expr instanceof Constant constant) {
      return Optional.of(constant);
    }
    Evaluator evaluator =
        evaluators.computeIfAbsent(expr, unused -> new Evaluator(context, List.of(expr)));
    int warnings = context.warnings().count();
    Optional<Constant> result = evaluator.tryEvaluateOne(columnValue);
    result.ifPresent(value -> context.warnings().keepFirst(warnings));
    return result;
  }
}
