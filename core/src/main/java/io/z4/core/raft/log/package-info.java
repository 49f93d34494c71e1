/** The log, term and vote on disk. It uses {@code checkpoint}, and no network. */
@NullMarked
package io.z4.core.raft.log;

import org.jspecify.annotations.NullMarked;
