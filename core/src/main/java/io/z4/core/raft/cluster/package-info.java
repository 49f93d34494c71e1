/** Values that describe members and their status. It uses no other Raft package. */
@NullMarked
package io.z4.core.raft.cluster;

import org.jspecify.annotations.NullMarked;
