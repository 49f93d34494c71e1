/**
 * Moves the messages of gRPC calls over HTTP/2, within bounds on memory and time. It knows no
 * method. The leader's event loop owns all of it.
 */
@NullMarked
package io.z4.server.grpc.transport;

import org.jspecify.annotations.NullMarked;
