package io.z4.server.sql.expr;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.limit.SqlLimits;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.Values;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** An operator or function with its arguments. It keeps each evaluation within the limits. */
public final class FunctionCall implements BoundExpr {
  private static final int NODE_BYTES = 160;

  /** A compiled pattern takes up to this for each of its characters. */
  private static final int PARSED_BYTES_PER_CHARACTER = 100;

  /** A body may build its result in a buffer and then copy it. */
  private static final int WORKING_COPIES = 2;

  /** Computes a call's value. */
  @FunctionalInterface
  public interface Computation {
    @Nullable Object apply(Args arguments);
  }

  /** When a call may be evaluated. */
  public enum Purity {
    /** At any time: with constant arguments, it becomes a constant. */
    PURE,
    /** At any time while the statement runs. */
    READS_TABLES,
    /** Only where and as often as the statement says, like RAND(). */
    VOLATILE
  }

  /** Callees with different bodies must differ in name or type, which equality relies on. */
  record Callee(String name, SqlType type, boolean strict, Purity purity, Computation body) {}

  private record ParsedArgument(String text, Object parsed, int chargedLength) {}

  final StatementContext context;
  private final Callee callee;
  private final List<BoundExpr> arguments;
  private final int nodes;
  private final int depth;
  private final int hash;
  private @Nullable Map<Integer, ParsedArgument> parsedArguments;

  private FunctionCall(StatementContext context, Callee callee, List<BoundExpr> arguments) {
    this.context = context;
    this.callee = callee;
    this.arguments = List.copyOf(arguments);
    long allNodes = 1;
    int deepest = 0;
    for (BoundExpr argument : arguments) {
      allNodes += nodesOf(argument);
      deepest = Math.max(deepest, argument instanceof FunctionCall call ? call.depth : 0);
    }
    SqlLimits.requireAtMost(allNodes, SqlLimits.MAX_EXPRESSION_NODES, "parts in an expression");
    SqlLimits.requireAtMost(deepest + 1, SqlLimits.MAX_EXPRESSION_DEPTH, "levels in an expression");
    nodes = (int) allNodes;
    depth = deepest + 1;
    hash = Objects.hash(callee.name, callee.type, arguments);
    context.tick();
    context.memory().charge(NODE_BYTES + 8L * arguments.size());
  }

  static BoundExpr of(StatementContext context, Callee callee, List<BoundExpr> arguments) {
    FunctionCall call = new FunctionCall(context, callee, arguments);
    if (callee.purity != Purity.PURE || !arguments.stream().allMatch(Constant.class::isInstance)) {
      return call;
    }
    // A call that fails may be in a branch that is never taken, so it is kept to fail later.
    Constant folded = new Evaluator(context, List.of(call)).tryEvaluateOne().orElse(null);
    context.memory().charge(folded == null ? 0 : Values.heapBytes(folded.value()));
    return folded == null ? call : folded;
  }

  /** How many nodes a walk of an expression visits. */
  public static int nodesOf(BoundExpr expr) {
    return expr instanceof FunctionCall call
        ? call.nodes
        : 1 + expr.arguments().stream().mapToInt(FunctionCall::nodesOf).sum();
  }

  /** The callee's name if the expression is a call, and else "". */
  public static String nameOf(BoundExpr expr) {
    return expr instanceof FunctionCall call ? call.callee.name : "";
  }

  /** Whether an expression is a call with this purity. Its arguments are not looked at. */
  public static boolean is(BoundExpr expr, Purity purity) {
    return expr instanceof FunctionCall call && call.callee.purity == purity;
  }

  /** Whether an expression is a call that is NULL if any of its arguments is. */
  public static boolean passesNullOn(BoundExpr expr) {
    return expr instanceof FunctionCall call
        && (call.callee.strict || call.callee.name.equals(Casts.RETYPED));
  }

  public static boolean isVolatile(BoundExpr expr) {
    return expr.contains(part -> is(part, Purity.VOLATILE));
  }

  @Override
  public SqlType type() {
    return callee.type;
  }

  @Override
  public List<BoundExpr> arguments() {
    return arguments;
  }

  @Override
  public BoundExpr withArguments(List<BoundExpr> arguments) {
    return new FunctionCall(context, callee, arguments);
  }

  @Override
  public @Nullable Object evaluate(@Nullable Object[] slots) {
    context.tick();
    MemoryAccount scratch = context.scratch();
    long mark = scratch.usedBytes();
    Object result =
        callee.strict ? applyStrictly(slots) : callee.body.apply(new Args(this, slots, false));
    scratch.releaseTo(mark);
    if (result != null && !(result instanceof Number)) {
      long bytes = Values.heapBytes(result);
      requireSmall(result instanceof String text ? text.length() : 0);
      scratch.charge(bytes);
    }
    return result;
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other == this
        || (other instanceof FunctionCall call
            && hash == call.hash
            && callee.name.equals(call.callee.name)
            && callee.type.equals(call.callee.type)
            && arguments.equals(call.arguments));
  }

  @Override
  public int hashCode() {
    return hash;
  }

  /** Keeps the last result for each argument, so that a pattern is not parsed for each row. */
  Object parsed(int argument, String text, Function<String, ?> parser) {
    if (parsedArguments == null) {
      parsedArguments = new HashMap<>(2);
    }
    ParsedArgument entry = parsedArguments.get(argument);
    if (entry == null || !entry.text.equals(text)) {
      int charged = entry == null ? 0 : entry.chargedLength;
      entry = new ParsedArgument(text, parser.apply(text), Math.max(charged, text.length()));
      context.memory().charge((long) PARSED_BYTES_PER_CHARACTER * (entry.chargedLength - charged));
      parsedArguments.put(argument, entry);
    }
    return entry.parsed;
  }

  void requireSmall(double characters) {
    if (characters > SqlLimits.MAX_PACKET_BYTES) {
      throw new SqlException(
          ErrorCode.WARN_ALLOWED_PACKET_OVERFLOWED,
          "Result of %s was larger than max_allowed_packet (%s)"
              .formatted(callee.name, SqlLimits.MAX_PACKET_BYTES));
    }
  }

  private @Nullable Object applyStrictly(@Nullable Object[] slots) {
    Object[] values = new Object[arguments.size()];
    long bytes = 0;
    for (int i = 0; i < values.length; i++) {
      Object value = arguments.get(i).evaluate(slots);
      if (value == null) {
        return null;
      }
      values[i] = value;
      bytes += Values.heapBytes(value);
      context.tick();
    }
    context.scratch().charge(WORKING_COPIES * bytes);
    return callee.body.apply(new Args(this, values, true));
  }
}
