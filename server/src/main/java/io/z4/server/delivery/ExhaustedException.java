package io.z4.server.delivery;

/** A limit on space or numbers was reached, and nothing was stored. */
public final class ExhaustedException extends RuntimeException {
  public ExhaustedException(String message) {
    super(message, null, false, false);
  }
}
