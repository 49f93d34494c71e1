package io.z4.server.deploy;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.server.testing.Load;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Collectors;

/** Looks for the confirmed tasks of a load in one peer's own copy. */
final class ConfirmedTasks {
  private ConfirmedTasks() {}

  /** {@code sql} runs a query on that peer, and returns the rows. */
  static void assertStored(Load load, String peer, Function<String, List<String>> sql) {
    Set<String> stored =
        sql.apply("SELECT payload FROM tasks WHERE queue = '" + Load.QUEUE + "'").stream()
            .map(String::strip)
            .collect(Collectors.toSet());
    assertThat(load.confirmed.stream().map(String::strip).filter(task -> !stored.contains(task)))
        .as("lost by " + peer)
        .isEmpty();
  }
}
