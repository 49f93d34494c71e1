/**
 * Consensus on jgroups-raft: the stack, the log, checkpoints and membership. It knows bytes, not
 * tasks. {@link io.z4.core.raft.node.RaftPeer} is the way in. Unless a class says otherwise, the
 * Raft thread owns it.
 */
@NullMarked
package io.z4.core.raft;

import org.jspecify.annotations.NullMarked;
