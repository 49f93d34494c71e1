/**
 * The clock, timers and thread that the leader's code is given, so that a simulation can replace
 * them.
 */
@NullMarked
package io.z4.server.loop;

import org.jspecify.annotations.NullMarked;
