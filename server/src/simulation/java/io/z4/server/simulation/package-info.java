/**
 * Runs the real leader, delivery, schedules and routing on the simulated cluster of {@code core},
 * under simulated clients. It has no socket, no real clock and one thread.
 */
package io.z4.server.simulation;
