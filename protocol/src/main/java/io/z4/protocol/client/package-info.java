/**
 * The Java client; {@link io.z4.protocol.client.Z4Client} is its entry point. Its public classes
 * are thread-safe. One event loop owns the others, and never runs a user's code.
 */
@NullMarked
package io.z4.protocol.client;

import org.jspecify.annotations.NullMarked;
