/**
 * Calls on Vert.x gRPC, with z4's errors. It is for z4's own programs, and may change in any
 * release. One event loop owns each object.
 */
@NullMarked
package io.z4.protocol.rpc;

import org.jspecify.annotations.NullMarked;
