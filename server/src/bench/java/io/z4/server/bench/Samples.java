package io.z4.server.bench;

import java.util.List;
import java.util.Locale;

/** The repeats of one measurement. */
record Samples(List<Double> sorted) {
  static <T> Samples of(List<T> repeats, java.util.function.ToDoubleFunction<T> value) {
    return new Samples(repeats.stream().map(value::applyAsDouble).sorted().toList());
  }

  double median() {
    return sorted.get(sorted.size() / 2);
  }

  /** The median, then the lowest and the highest. */
  String format(String number) {
    return String.format(
        Locale.ROOT,
        "N (N–N)".replace("N", number),
        median(),
        sorted.get(0),
        sorted.get(sorted.size() - 1));
  }
}
