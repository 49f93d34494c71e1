/** The subcommands of {@code z4t}, but for bench. They reach a cluster only through gRPC. */
@NullMarked
package io.z4.server.cli.commands;

import org.jspecify.annotations.NullMarked;
