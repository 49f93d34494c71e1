package io.z4.server.deploy;

import java.util.concurrent.TimeUnit;

/** Prints a line for each step of a scenario that has passed, with the time since the start. */
final class StepLog {
  private final long startNanos = System.nanoTime();

  void passed(String outcome) {
    long seconds = TimeUnit.NANOSECONDS.toSeconds(System.nanoTime() - startNanos);
    System.out.printf("ok %4d s  %s%n", seconds, outcome);
  }
}
