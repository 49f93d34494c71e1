/** Joins the three parts of the core: Raft's entries drive the queue's rules over the store. */
@NullMarked
package io.z4.core.replica;

import org.jspecify.annotations.NullMarked;
