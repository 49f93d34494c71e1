/**
 * Calls the gRPC ports of other peers, and forwards clients' calls to the leader. The leader's
 * event loop owns all of it.
 */
@NullMarked
package io.z4.server.grpc.peer;

import org.jspecify.annotations.NullMarked;
