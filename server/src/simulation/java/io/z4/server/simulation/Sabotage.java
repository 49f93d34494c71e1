package io.z4.server.simulation;

/** Mistakes in the simulated parts around the real code. Each proves that one check can fail. */
enum Sabotage {
  LATE_TIMERS("the leader does nothing"),
  /** A call that may have been stored is answered as rejected. */
  UNKNOWN_AS_REJECTED("though it was rejected"),
  LOST_ANSWERS("the clients are done"),
  LOST_ACKS("without storing the ack"),
  HALF_CLOSE_AS_CANCEL("counted an attempt"),
  CANCEL_AS_HALF_CLOSE("counted no attempt"),
  /** The dispatcher is not told that a consumer has room again. */
  NO_RESUME("though a consumer has room"),
  IGNORED_LIMITS("beyond a limit"),
  /** A leased task never reaches its consumer, and later ones do. */
  LOST_DELIVERIES("and not the earlier"),
  IGNORED_PRIORITIES("overtook"),
  IGNORED_KEYS("shares its key"),
  /** An answer goes under the task's latest lease, whichever its sender has. */
  UNFENCED_ANSWERS("did not count under its own lease"),
  PUSHES_APART_FROM_COMPLETE("without its Complete"),
  LOST_CANCELS("after its cancel");

  /** A part of what the check says. */
  final String violation;

  Sabotage(String violation) {
    this.violation = violation;
  }
}
