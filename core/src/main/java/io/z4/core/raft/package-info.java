/**
 * Consensus on jgroups-raft. It knows bytes, not tasks, and callers start at {@link
 * io.z4.core.raft.node.RaftPeer}. Unless a class says otherwise, the Raft thread owns it.
 *
 * <p>This package holds the settings, interfaces and exceptions that the subpackages share. Of
 * those, it uses only {@code cluster} and {@code handshake}.
 */
@NullMarked
package io.z4.core.raft;

import org.jspecify.annotations.NullMarked;
