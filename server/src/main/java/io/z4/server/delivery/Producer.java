package io.z4.server.delivery;

/**
 * One call or stream that pushes. Its pushes keep their order, and share one turn with the others.
 */
public final class Producer {
  /** The turn of its latest push; see {@link PushTurns}. */
  double lastTurn;
}
