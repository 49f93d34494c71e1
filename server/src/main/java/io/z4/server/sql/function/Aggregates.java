package io.z4.server.sql.function;

import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Casts;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.value.Json;
import io.z4.server.sql.value.Numbers;
import io.z4.server.sql.value.RowKey;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.Values;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BinaryOperator;
import java.util.function.LongBinaryOperator;
import org.jspecify.annotations.Nullable;

/** MySQL's aggregates. Unless noted, each skips the rows in which an argument is NULL. */
public record Aggregates(StatementContext context) {
  /** Counts a group's rows. H2 knows it by this name, and needs no accumulator for it. */
  public static final String COUNT_ROWS = "COUNT(*)";

  private static final int SET_ENTRY_BYTES = 72;

  /** The result contains one {@link AggregateCall}. {@code order} has GROUP_CONCAT's sort keys. */
  public BoundExpr of(Expr.Aggregate call, List<BoundExpr> arguments, List<BoundExpr> order) {
    String name = call.name();
    AggregateCall aggregate =
        name.equals("GROUP_CONCAT")
            ? GroupConcat.of(context, call, arguments, order)
            : plain(name, arguments);
    if (call.distinct() && !name.equals("MIN") && !name.equals("MAX")) {
      aggregate = distinct(aggregate, name.equals("GROUP_CONCAT") ? 1 : arguments.size());
    }
    boolean bitwise = name.startsWith("BIT_");
    if (!bitwise && !name.equals("COUNT")) {
      return aggregate;
    }
    long ofNoRows = name.equals("BIT_AND") ? -1 : 0;
    return context.lazy(
        "RESULT",
        bitwise ? SqlType.UNSIGNED : SqlType.INTEGER,
        List.of(aggregate),
        a -> {
          long result = a.get(0) instanceof Long value ? value : ofNoRows;
          return bitwise ? Numbers.unsigned(result) : (Object) result;
        });
  }

  /** The value, NULL included, in one row of the group, counted from 1. Row 0 means the last. */
  public static AggregateCall nthValue(BoundExpr expr, long row) {
    return new AggregateCall(
        "ROW " + row, expr.type(), List.of(expr), memory -> keepingRow(row, memory));
  }

  private AggregateCall plain(String name, List<BoundExpr> arguments) {
    Casts casts = context.casts();
    return switch (name) {
      case "COUNT" -> count(arguments);
      case "SUM", "AVG" -> sum(name, casts.number(arguments.get(0)));
      case "MIN", "MAX" -> extreme(name, arguments.get(0));
      case "BIT_AND" -> bits(name, arguments.get(0), -1, (x, y) -> x & y);
      case "BIT_OR" -> bits(name, arguments.get(0), 0, (x, y) -> x | y);
      case "BIT_XOR" -> bits(name, arguments.get(0), 0, (x, y) -> x ^ y);
      case "JSON_ARRAYAGG" -> json(name, casts.json(arguments.get(0)));
      case "JSON_OBJECTAGG" ->
          json(name, casts.json(arguments.get(1)), casts.text(arguments.get(0)));
      default ->
          new AggregateCall(
              name,
              SqlType.DOUBLE,
              List.of(casts.real(arguments.get(0))),
              memory -> variance(name.endsWith("SAMP"), name.startsWith("STD")));
    };
  }

  private static AggregateCall count(List<BoundExpr> arguments) {
    String name = arguments.isEmpty() ? COUNT_ROWS : "COUNT";
    BinaryOperator<Object> step = (count, value) -> (Long) count + 1;
    return new AggregateCall(name, SqlType.INTEGER, arguments, memory -> folding(0L, step));
  }

  private static AggregateCall extreme(String name, BoundExpr expr) {
    int sign = name.equals("MAX") ? 1 : -1;
    return new AggregateCall(
        name, expr.type(), List.of(expr), memory -> keepingExtreme(expr.type(), sign, memory));
  }

  private static AggregateCall json(String name, BoundExpr... arguments) {
    boolean named = arguments.length == 2;
    return new AggregateCall(
        name, SqlType.JSON, List.of(arguments), memory -> gatheringJson(named, memory));
  }

  private AggregateCall bits(
      String name, BoundExpr expr, long start, LongBinaryOperator operation) {
    List<BoundExpr> arguments = List.of(context.casts().bits(expr));
    BinaryOperator<Object> step = (x, y) -> operation.applyAsLong((Long) x, (Long) y);
    return new AggregateCall(name, SqlType.INTEGER, arguments, memory -> folding(start, step));
  }

  private AggregateCall sum(String name, BoundExpr number) {
    boolean average = name.equals("AVG");
    int scale = number.type().scale() + (average ? Arithmetic.QUOTIENT_DECIMALS : 0);
    SqlType type =
        number.kind() == SqlKind.DOUBLE ? SqlType.DOUBLE : SqlType.of(SqlKind.DECIMAL, scale);
    return new AggregateCall(name, type, List.of(number), memory -> summing(type, average));
  }

  private static AggregateCall distinct(AggregateCall all, int compared) {
    String name = "DISTINCT " + all.name();
    return new AggregateCall(
        name, all.type(), all.arguments(), memory -> skippingRepeats(all, compared, memory));
  }

  /** Passes on only the first row with each value of the leading arguments. */
  private static Accumulator skippingRepeats(
      AggregateCall all, int compared, MemoryAccount memory) {
    return new Accumulator() {
      private final Accumulator inner = all.start().apply(memory);
      private final Set<Object> seen = new HashSet<>(2);

      @Override
      public void add(@Nullable Object[] values) {
        Object[] keys = new Object[compared];
        Arrays.setAll(keys, i -> Values.key(values[i], all.arguments().get(i).type()));
        if (!hasNull(keys) && seen.add(compared == 1 ? keys[0] : new RowKey(keys))) {
          memory.charge(
              compared == 1
                  ? 48 + Values.heapBytes(keys[0])
                  : SET_ENTRY_BYTES + Values.rowBytes(keys));
          inner.add(values);
        }
      }

      @Override
      public @Nullable Object result() {
        return inner.result();
      }
    };
  }

  private static boolean hasNull(@Nullable Object[] values) {
    return Arrays.asList(values).contains(null);
  }

  private static Accumulator folding(Object start, BinaryOperator<Object> step) {
    return new Accumulator() {
      private Object state = start;

      @Override
      public void add(@Nullable Object[] values) {
        if (!hasNull(values)) {
          state = step.apply(state, values.length == 0 ? state : values[0]);
        }
      }

      @Override
      public Object result() {
        return state;
      }
    };
  }

  private static Accumulator summing(SqlType type, boolean average) {
    return new Accumulator() {
      private BigDecimal exact = BigDecimal.ZERO;
      private double real;
      private long count;

      @Override
      public void add(@Nullable Object[] values) {
        if (values[0] instanceof Double value) {
          real += value;
        } else if (values[0] != null) {
          exact = exact.add(Numbers.decimal(values[0]));
        }
        count += values[0] == null ? 0 : 1;
      }

      @Override
      public @Nullable Object result() {
        if (count == 0) {
          return null;
        }
        if (type.kind() == SqlKind.DOUBLE) {
          return Arithmetic.finite(average ? real / count : real, "SUM");
        }
        return Arithmetic.fit(
            average ? Arithmetic.quotient(exact, BigDecimal.valueOf(count)) : exact, type, "SUM");
      }
    };
  }

  /** The variance or the standard deviation, by Welford's method. */
  private static Accumulator variance(boolean ofSample, boolean root) {
    return new Accumulator() {
      private long count;
      private double mean;
      private double squares;

      @Override
      public void add(@Nullable Object[] values) {
        if (values[0] instanceof Double value) {
          double distance = value - mean;
          mean += distance / ++count;
          squares += distance * (value - mean);
        }
      }

      @Override
      public @Nullable Object result() {
        long degrees = ofSample ? count - 1 : count;
        double variance = squares / degrees;
        return degrees <= 0
            ? null
            : Arithmetic.finite(root ? Math.sqrt(variance) : variance, "VARIANCE");
      }
    };
  }

  /** Keeps one value, and is charged for the largest that it has kept. */
  private abstract static class SingleValue implements Accumulator {
    private final MemoryAccount memory;
    private long chargedBytes;
    private @Nullable Object kept;

    SingleValue(MemoryAccount memory) {
      this.memory = memory;
    }

    final void keep(@Nullable Object value) {
      long bytes = Math.max(chargedBytes, Values.heapBytes(value));
      memory.charge(bytes - chargedBytes);
      chargedBytes = bytes;
      kept = value;
    }

    @Override
    public final @Nullable Object result() {
      return kept;
    }
  }

  private static Accumulator keepingExtreme(SqlType type, int sign, MemoryAccount memory) {
    return new SingleValue(memory) {
      @Override
      public void add(@Nullable Object[] values) {
        if (values[0] != null && (result() == null || sign * order(values[0], result()) > 0)) {
          keep(values[0]);
        }
      }

      private int order(@Nullable Object a, @Nullable Object b) {
        return Values.compareKeys(Values.key(a, type), Values.key(b, type));
      }
    };
  }

  private static Accumulator keepingRow(long wanted, MemoryAccount memory) {
    return new SingleValue(memory) {
      private long rows;

      @Override
      public void add(@Nullable Object[] values) {
        if (++rows == wanted || wanted == 0) {
          keep(values[0]);
        }
      }

      @Override
      public boolean isFull() {
        return wanted > 0 && rows >= wanted;
      }
    };
  }

  /** Builds a JSON array or object. A row has the value, which may be NULL, and then the name. */
  private static Accumulator gatheringJson(boolean named, MemoryAccount memory) {
    return new Accumulator() {
      private final List<Object> array = new ArrayList<>();
      private final Map<String, Object> object = Json.newObject();

      @Override
      public void add(@Nullable Object[] values) {
        Object value = JsonFunctions.orNull(values[0]);
        Object replaced = named ? object.put(JsonFunctions.memberName(values[1]), value) : null;
        if (!named) {
          array.add(value);
        }
        memory.charge(
            replaced == null
                ? Values.rowBytes(values)
                : Math.max(0, Values.heapBytes(value) - Values.heapBytes(replaced)));
      }

      @Override
      public Object result() {
        return named ? object : array;
      }
    };
  }
}
