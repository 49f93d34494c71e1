/** Elects a leader and hands leadership over. It uses {@code replication} and below. */
@NullMarked
package io.z4.core.raft.election;

import org.jspecify.annotations.NullMarked;
