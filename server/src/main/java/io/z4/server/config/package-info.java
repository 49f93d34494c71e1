/** Reads a peer's settings from its environment variables. */
@NullMarked
package io.z4.server.config;

import org.jspecify.annotations.NullMarked;
