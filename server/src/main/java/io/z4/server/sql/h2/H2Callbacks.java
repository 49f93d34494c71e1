package io.z4.server.sql.h2;

import io.z4.server.sql.function.Accumulator;
import io.z4.server.sql.function.AggregateCall;
import io.z4.server.sql.function.Logic;
import io.z4.server.sql.limit.MemoryAccount;
import java.math.BigDecimal;
import java.util.Arrays;
import org.h2.value.Value;
import org.jspecify.annotations.Nullable;

/**
 * What H2 calls, by reflection. A function's arguments are a parameter, which keeps H2 from
 * evaluating it early, the number of a {@link CallbackSite}, and that site's inputs.
 */
public final class H2Callbacks {
  private static final int FIRST_INPUT = 2;

  private H2Callbacks() {}

  public static boolean toBoolean(Value... arguments) {
    return Logic.isTrue(call(arguments));
  }

  public static @Nullable Long toBigint(Value... arguments) {
    return (Long) call(arguments);
  }

  public static @Nullable BigDecimal toNumeric(Value... arguments) {
    return (BigDecimal) call(arguments);
  }

  public static @Nullable Double toDouble(Value... arguments) {
    return (Double) call(arguments);
  }

  public static @Nullable String toVarchar(Value... arguments) {
    return (String) call(arguments);
  }

  private static @Nullable Object call(Value[] arguments) {
    CallbackSite site = SqlThread.current().site(arguments[1].getInt());
    return site.result(
        site.evaluate(H2Type.fromH2(arguments, FIRST_INPUT, site.evaluator().inputs().size()))[0]);
  }

  /** One aggregate of one group. In place of the parameter it takes a NULL of its result's type. */
  public static final class AggregateCallback implements org.h2.api.Aggregate {
    /** This object, an accumulator, and their result in H2's row. */
    private static final int STATE_BYTES = 128;

    private @Nullable CallbackSite site;
    private @Nullable Accumulator accumulator;

    @Override
    public int getInternalType(int[] inputTypes) {
      return inputTypes[0];
    }

    @Override
    public void add(Object row) {
      Object[] arguments = (Object[]) row;
      if (site == null || accumulator == null) {
        site = SqlThread.current().site((Integer) arguments[1]);
        site.held().charge(site.kept() ? STATE_BYTES : 0);
        accumulator =
            ((AggregateCall) site.expr())
                .start()
                .apply(site.kept() ? site.held() : MemoryAccount.unmetered());
      }
      site.context().tick();
      if (!accumulator.isFull()) {
        accumulator.add(
            site.evaluate(Arrays.copyOfRange(arguments, FIRST_INPUT, arguments.length)));
      }
    }

    @Override
    public @Nullable Object getResult() {
      return site == null || accumulator == null ? null : site.result(accumulator.result());
    }
  }
}
