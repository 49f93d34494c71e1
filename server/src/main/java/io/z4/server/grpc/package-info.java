/**
 * The gRPC port: it reads and checks calls, and hands them to the leader's delivery, here or on
 * another peer. The event loop of {@link io.z4.server.grpc.GrpcVerticle} owns all of it.
 */
@NullMarked
package io.z4.server.grpc;

import org.jspecify.annotations.NullMarked;
