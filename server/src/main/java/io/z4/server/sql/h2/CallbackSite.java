package io.z4.server.sql.h2;

import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Evaluator;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.Values;
import org.jspecify.annotations.Nullable;

/**
 * A place in H2's statement where H2 calls back into z4, with the values of the inputs.
 *
 * @param held is charged for what H2 keeps until the block's run ends
 * @param aggregates whether {@code expr} is an aggregate whose arguments the evaluator computes;
 *     otherwise the evaluator computes {@code expr} itself
 * @param kept whether H2 keeps the site's results, or for an aggregate its state
 */
record CallbackSite(
    StatementContext context,
    Evaluator evaluator,
    BoundExpr expr,
    MemoryAccount held,
    boolean aggregates,
    boolean kept) {
  /** Takes packed inputs, and gives the unpacked value of each expression. */
  @Nullable Object[] evaluate(@Nullable Object[] packed) {
    long mark = context.scratch().usedBytes();
    context.tick();
    Object[] values =
        evaluator.evaluate(H2Type.unpack(packed, evaluator.inputs(), context.scratch()));
    context.scratch().releaseTo(mark);
    return values;
  }

  /** Packs a value for H2. */
  @Nullable Object result(@Nullable Object value) {
    Object packed = H2Type.pack(value, expr, context);
    // An aggregate's other results share memory with its accumulator, which is already charged.
    if (aggregates ? expr.kind() == SqlKind.JSON : kept) {
      held.charge(Values.heapBytes(packed));
    }
    return packed;
  }
}
