package io.z4.server.sql.term;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Expressions that are ready to be evaluated together, given the values of their inputs. */
public final class Formula {
  private final Context context;
  private final List<Term> inputs;
  private final List<Term> terms = new ArrayList<>();

  public Formula(Context context, List<Term> terms) {
    this.context = context;
    Map<Term, Slot> slots = new LinkedHashMap<>();
    for (Term term : terms) {
      this.terms.add(
          term.replace(
              part ->
                  part instanceof Term.Input
                      ? slots.computeIfAbsent(part, input -> new Slot(input.type(), slots.size()))
                      : null));
    }
    inputs = List.copyOf(slots.keySet());
  }

  public List<Term> inputs() {
    return inputs;
  }

  /** Evaluates every expression. A caller that keeps the values must charge for their memory. */
  public @Nullable Object[] all(@Nullable Object[] inputValues) {
    long mark = context.scratch().usedBytes();
    try {
      Object[] values = new Object[terms.size()];
      for (int i = 0; i < values.length; i++) {
        values[i] = terms.get(i).evaluate(inputValues);
      }
      return values;
    } finally {
      context.scratch().releaseTo(mark);
    }
  }

  /** Evaluates the only expression. */
  public @Nullable Object one(@Nullable Object[] inputValues) {
    return all(inputValues)[0];
  }
}
