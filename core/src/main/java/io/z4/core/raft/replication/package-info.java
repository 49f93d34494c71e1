/** The roles of leader and follower. It uses {@code snapshot} and {@code transport}. */
@NullMarked
package io.z4.core.raft.replication;

import org.jspecify.annotations.NullMarked;
