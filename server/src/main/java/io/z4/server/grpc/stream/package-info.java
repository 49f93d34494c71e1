/** The gRPC methods that stream. The leader's event loop owns all of it. */
@NullMarked
package io.z4.server.grpc.stream;

import org.jspecify.annotations.NullMarked;
