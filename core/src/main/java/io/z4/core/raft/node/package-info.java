/** Assembles a peer and runs its threads. It uses every Raft package, and none uses it. */
@NullMarked
package io.z4.core.raft.node;

import org.jspecify.annotations.NullMarked;
