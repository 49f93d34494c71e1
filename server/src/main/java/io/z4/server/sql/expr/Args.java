package io.z4.server.sql.expr;

import static java.util.Objects.requireNonNull;

import io.z4.server.sql.value.Numbers;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.Values;
import java.math.BigDecimal;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The arguments of one evaluation of a {@link FunctionCall}. */
public final class Args {
  private final FunctionCall call;
  private final @Nullable Object[] values;

  /** Whether {@link #values} has the arguments, and not the slots that they are computed from. */
  private final boolean evaluated;

  Args(FunctionCall call, @Nullable Object[] values, boolean evaluated) {
    this.call = call;
    this.values = values;
    this.evaluated = evaluated;
  }

  public int count() {
    return call.arguments().size();
  }

  /** In a call that is not strict, this evaluates the argument anew each time. */
  public @Nullable Object get(int index) {
    return evaluated ? values[index] : call.arguments().get(index).evaluate(values);
  }

  public Object value(int index) {
    return requireNonNull(get(index));
  }

  public String text(int index) {
    return (String) value(index);
  }

  /** The value of an integer argument, or the microseconds of a date or time. */
  public long integer(int index) {
    return (Long) value(index);
  }

  /** The value of an optional argument, or {@code otherwise} if it was left out. */
  public long integer(int index, long otherwise) {
    return index < count() ? integer(index) : otherwise;
  }

  public double real(int index) {
    return ((Number) value(index)).doubleValue();
  }

  public BigDecimal decimal(int index) {
    return Numbers.decimal(value(index));
  }

  /** Parses an argument's text. The result is reused for as long as the text stays the same. */
  public <T> T parsed(int index, String text, Class<T> type, Function<String, T> parser) {
    return type.cast(call.parsed(index, text, parser));
  }

  /** The argument in the form in which it is compared; see {@link Values#key}. */
  public @Nullable Object key(int index) {
    return Values.key(get(index), type(index));
  }

  public SqlType type(int index) {
    return call.arguments().get(index).type();
  }

  public SqlType resultType() {
    return call.type();
  }

  public StatementContext context() {
    return call.context;
  }

  /** Call before building a string that may be much longer than the arguments. */
  public void reserve(double characters) {
    call.requireSmall(characters);
    context().scratch().charge(2 * (long) characters);
  }
}
