/**
 * The leader's work between clients and Raft: batching commands, leasing tasks to consumers and
 * timing them. It knows no wire protocol. One event loop owns all of it, and is never blocked.
 */
@NullMarked
package io.z4.server.delivery;

import org.jspecify.annotations.NullMarked;
