/** Feeds committed entries to the state machine. It uses {@code context}, and no network. */
@NullMarked
package io.z4.core.raft.apply;

import org.jspecify.annotations.NullMarked;
