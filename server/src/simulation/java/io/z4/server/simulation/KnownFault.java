package io.z4.server.simulation;

/** The faults of the product that the seeded runs let pass. {@link KnownFaultsTest} shows each. */
enum KnownFault {

  /** A push goes before overdue tasks, if there are more than its entry may make ready. */
  PUSH_OVERTAKES_OVERDUE
}
