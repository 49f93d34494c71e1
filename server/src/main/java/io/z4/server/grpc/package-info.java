/**
 * The gRPC port: it admits calls, and hands each to the service layer or to its stream. The
 * leader's event loop owns all of it.
 */
@NullMarked
package io.z4.server.grpc;

import org.jspecify.annotations.NullMarked;
