/** Checkpoints and their manifests on disk. Of Raft, it uses only {@code cluster}. */
@NullMarked
package io.z4.core.raft.checkpoint;

import org.jspecify.annotations.NullMarked;
