/**
 * Puts the leader's commands into log entries, leases tasks to consumers, and times their delivery.
 * It has no socket, and takes its clock from the one event loop that owns all of it.
 */
@NullMarked
package io.z4.server.delivery;

import org.jspecify.annotations.NullMarked;
