/**
 * Joins the three parts of the core: Raft's entries drive the queue's rules over the store. This is
 * the only package of the core that may use all three.
 */
@NullMarked
package io.z4.core.replica;

import org.jspecify.annotations.NullMarked;
