/** Opens, verifies, recovers and restores a data folder. It uses {@code log}, and no network. */
@NullMarked
package io.z4.core.raft.folder;

import org.jspecify.annotations.NullMarked;
