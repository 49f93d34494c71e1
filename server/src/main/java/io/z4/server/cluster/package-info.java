/**
 * What a peer asks of the others on its own behalf: to join them, how far the log is committed, and
 * their digests.
 */
@NullMarked
package io.z4.server.cluster;

import org.jspecify.annotations.NullMarked;
