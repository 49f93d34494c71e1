/** The {@code z4t} program. It is a client like any other, and knows only the gRPC API. */
@NullMarked
package io.z4.server.cli;

import org.jspecify.annotations.NullMarked;
