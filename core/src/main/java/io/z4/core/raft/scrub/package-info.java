/** Looks for damage in the files that nothing reads. It may ask for a checkpoint to mend them. */
@NullMarked
package io.z4.core.raft.scrub;

import org.jspecify.annotations.NullMarked;
