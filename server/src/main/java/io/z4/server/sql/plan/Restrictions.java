package io.z4.server.sql.plan;

import io.z4.server.sql.function.Logic;
import io.z4.server.sql.h2.ColumnRef;
import io.z4.server.sql.h2.Relation;
import io.z4.server.sql.table.Cursor;
import io.z4.server.sql.table.Filter;
import io.z4.server.sql.table.Range;
import io.z4.server.sql.term.Casts;
import io.z4.server.sql.term.Cell;
import io.z4.server.sql.term.Constant;
import io.z4.server.sql.term.Context;
import io.z4.server.sql.term.Formula;
import io.z4.server.sql.term.FunctionCall;
import io.z4.server.sql.term.Term;
import io.z4.server.sql.value.Kind;
import io.z4.server.sql.value.SqlException;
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
final class Restrictions implements Filter {

  private final Context context;
  private final Relation relation;
  private final boolean explaining;
  private final Map<Integer, Optional<List<Range>>> ranges = new HashMap<>();
  private final Map<Integer, List<Term>> tests = new HashMap<>();

  /** Shared by all runs, because the statement is charged for each evaluator that it creates. */
  private final Map<Term, Formula> formulas;

  /** While {@code explaining}, it runs no subquery and knows no value of an outer query. */
  Restrictions(
      Context context, Relation relation, boolean explaining, Map<Term, Formula> formulas) {
    this.context = context;
    this.relation = relation;
    this.explaining = explaining;
    this.formulas = formulas;
  }

  @Override
  public @Nullable List<Range> ranges(int column) {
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

  private List<Term> tests(int column) {
    return tests.computeIfAbsent(
        column,
        unused ->
            relation.conditions().stream()
                .filter(condition -> rejectsNull(condition, column))
                .toList());
  }

  private boolean rejectsNull(Term condition, int column) {
    return (explaining && rangesOf(condition, column) != null)
        || (condition.contains(term -> isColumn(term, column))
            && !mayHold(condition, column, null));
  }

  /** False only if the condition fails in every row that has this value in the column. */
  private boolean mayHold(Term condition, int column, @Nullable Object value) {
    context.tick();
    String name = FunctionCall.nameOf(condition);
    if (name.equals("AND") || name.equals("OR")) {
      Predicate<Term> part = each -> mayHold(each, column, value);
      return name.equals("AND")
          ? condition.arguments().stream().allMatch(part)
          : condition.arguments().stream().anyMatch(part);
    }
    if (condition.contains(term -> !isColumn(term, column) && varies(term)) || isLate(condition)) {
      return true;
    }
    Optional<Constant> result = evaluate(condition, value);
    return result.isEmpty() || Logic.isTrue(result.get().value());
  }

  private @Nullable List<Range> allOf(List<Term> conditions, int column) {
    List<Range> shared = null;
    for (Term condition : conditions) {
      List<Range> own = rangesOf(condition, column);
      shared = own == null ? shared : shared == null ? own : Range.intersection(shared, own);
    }
    return shared;
  }

  private @Nullable List<Range> anyOf(
      List<Term> parts, Cursor.Change<Term, List<Range>> rangesOfPart) {
    List<Range> all = new ArrayList<>();
    for (Term part : parts) {
      List<Range> own = rangesOfPart.apply(part);
      if (own == null) {
        return null;
      }
      all.addAll(own);
    }
    return Range.union(all);
  }

  private @Nullable List<Range> rangesOf(Term condition, int column) {
    context.tick();
    List<Term> arguments = condition.arguments();
    String name = FunctionCall.nameOf(condition);
    return switch (name) {
      case "AND" -> allOf(arguments, column);
      case "OR" -> anyOf(arguments, part -> rangesOf(part, column));
      case "IN" ->
          anyOf(
              arguments.subList(1, arguments.size()),
              item -> compared(arguments.get(0), "=", item, column));
      case "BETWEEN" -> {
        List<Range> from = compared(arguments.get(0), ">", arguments.get(1), column);
        List<Range> to = compared(arguments.get(0), "<", arguments.get(2), column);
        yield from == null ? to : to == null ? from : Range.intersection(from, to);
      }
      case "=", "<", "<=", ">", ">=" -> {
        String operator = name.substring(0, 1);
        List<Range> direct = compared(arguments.get(0), operator, arguments.get(1), column);
        yield direct != null
            ? direct
            : compared(
                arguments.get(1),
                operator.equals("<") ? ">" : operator.equals(">") ? "<" : "=",
                arguments.get(0),
                column);
      }
      default -> null;
    };
  }

  /** The ranges that a comparison allows, with both ends included. Both sides are of one kind. */
  private @Nullable List<Range> compared(Term side, String operator, Term other, int column) {
    boolean wholeDay = isDayOf(side, column);
    boolean ordered =
        side.kind() == Kind.DATETIME || (side.kind() == Kind.TEXT && !side.type().isLoose());
    if (!ordered || !(wholeDay || isColumn(side, column)) || other.contains(Restrictions::varies)) {
      return null;
    }
    if (isLate(other)) {
      return List.of(Range.ALL);
    }
    Optional<Constant> bound = evaluate(other, null);
    Object value = bound.map(Constant::value).orElse(null);
    if (value == null) {
      return bound.isEmpty() ? null : List.of();
    }
    Object last = wholeDay ? (Object) ((Long) value + SqlTimes.DAY - 1) : value;
    return List.of(
        new Range(operator.equals("<") ? null : value, operator.equals(">") ? null : last));
  }

  /** Whether a term is DATE(column), as it is compared. */
  private boolean isDayOf(Term term, int column) {
    Term date = FunctionCall.nameOf(term).equals(Casts.RETYPED) ? term.arguments().get(0) : term;
    return date.kind() == Kind.DATE
        && FunctionCall.nameOf(date).equals(Casts.CONVERTED)
        && date.arguments().get(0).kind() == Kind.DATETIME
        && isColumn(date.arguments().get(0), column);
  }

  private boolean isColumn(Term term, int column) {
    return term instanceof ColumnRef ref
        && ref.relation().equals(relation)
        && ref.index() == column;
  }

  private static boolean varies(Term term) {
    return term instanceof Term.Input || FunctionCall.is(term, FunctionCall.Purity.VOLATILE);
  }

  private boolean isLate(Term term) {
    return explaining
        && term.contains(
            part ->
                part instanceof Cell || FunctionCall.is(part, FunctionCall.Purity.READS_TABLES));
  }

  /** Returns empty on an error, so that the query fails only if it reaches such a row. */
  private Optional<Constant> evaluate(Term term, @Nullable Object columnValue) {
    if (term instanceof Constant constant) {
      return Optional.of(constant);
    }
    Formula formula = formulas.computeIfAbsent(term, unused -> new Formula(context, List.of(term)));
    int warnings = context.warnings().count();
    try {
      Object value = formula.one(new Object[] {columnValue});
      context.warnings().keepFirst(warnings);
      return Optional.of(new Constant(term.type(), value));
    } catch (SqlException e) {
      if (e.isFatal()) {
        throw e;
      }
      return Optional.empty();
    }
  }
}
