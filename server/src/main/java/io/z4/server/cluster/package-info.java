/**
 * What a peer asks of the others on its own behalf: to join them, and how far the log is committed.
 */
@NullMarked
package io.z4.server.cluster;

import org.jspecify.annotations.NullMarked;
