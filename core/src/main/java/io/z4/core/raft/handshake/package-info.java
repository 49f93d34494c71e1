/** Authenticates connections between peers. It uses no other Raft package. */
@NullMarked
package io.z4.core.raft.handshake;

import org.jspecify.annotations.NullMarked;
