/**
 * Takes a call to the leader, on this peer or another, and tries again when that is safe. It has no
 * socket, and the leader's event loop owns all of it.
 */
@NullMarked
package io.z4.server.routing;

import org.jspecify.annotations.NullMarked;
