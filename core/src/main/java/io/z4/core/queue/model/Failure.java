package io.z4.core.queue.model;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;

/** An attempt that did not complete. */
public record Failure(
    int attempt, long startedMicros, long endedMicros, String worker, String error) {
  /** A task keeps this many, the latest. */
  public static final int MAX_KEPT = 20;

  public static Failure read(ByteReader in) {
    return new Failure(in.count(), in.number(), in.number(), in.text(), in.text());
  }

  public void write(ByteWriter out) {
    out.number(attempt).number(startedMicros).number(endedMicros).text(worker).text(error);
  }
}
