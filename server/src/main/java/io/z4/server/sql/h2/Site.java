package io.z4.server.sql.h2;

import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.term.Context;
import io.z4.server.sql.term.Formula;
import io.z4.server.sql.term.Term;
import io.z4.server.sql.value.Kind;
import io.z4.server.sql.value.Values;
import org.jspecify.annotations.Nullable;

/**
 * A place in H2's statement where H2 calls back into z4, with the values of the inputs.
 *
 * @param held is charged for what H2 keeps until the block's run ends
 * @param aggregates whether {@code term} is an aggregate whose arguments the formula computes;
 *     otherwise the formula computes {@code term} itself
 * @param kept whether H2 keeps the site's results, or for an aggregate its state
 */
record Site(
    Context context,
    Formula formula,
    Term term,
    MemoryAccount held,
    boolean aggregates,
    boolean kept) {
  /** Takes packed inputs, and gives the unpacked value of each term. */
  @Nullable Object[] evaluate(@Nullable Object[] packed) {
    long mark = context.scratch().usedBytes();
    context.tick();
    Object[] values = formula.all(Carrier.unpack(packed, formula.inputs(), context.scratch()));
    context.scratch().releaseTo(mark);
    return values;
  }

  /** Packs a value for H2. */
  @Nullable Object result(@Nullable Object value) {
    Object packed = Carrier.pack(value, term, context);
    // An aggregate's other results share memory with its accumulator, which is already charged.
    if (aggregates ? term.kind() == Kind.JSON : kept) {
      held.charge(Values.heapBytes(packed));
    }
    return packed;
  }
}
