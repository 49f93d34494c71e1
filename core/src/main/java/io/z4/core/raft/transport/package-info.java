/** Carries messages between peers. It uses {@code context} and {@code handshake}. */
@NullMarked
package io.z4.core.raft.transport;

import org.jspecify.annotations.NullMarked;
