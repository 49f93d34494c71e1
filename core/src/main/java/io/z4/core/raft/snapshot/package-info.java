/** Takes, sends and installs checkpoints. It uses {@code apply} and {@code transport}. */
@NullMarked
package io.z4.core.raft.snapshot;

import org.jspecify.annotations.NullMarked;
