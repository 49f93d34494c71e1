/**
 * The leader's life cycle, and what clients can do while it leads. It joins delivery and schedules.
 * It has no socket, and one event loop owns all of it.
 */
@NullMarked
package io.z4.server.leader;

import org.jspecify.annotations.NullMarked;
