/** Adds and removes members. It uses {@code election}, {@code replication} and below. */
@NullMarked
package io.z4.core.raft.membership;

import org.jspecify.annotations.NullMarked;
