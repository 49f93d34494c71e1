/** The state that the components of a peer share. It uses {@code folder}, and no component. */
@NullMarked
package io.z4.core.raft.context;

import org.jspecify.annotations.NullMarked;
