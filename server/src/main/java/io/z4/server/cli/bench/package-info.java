/** The subcommand {@code z4t bench}. It uses {@code commands}, which must not use it. */
@NullMarked
package io.z4.server.cli.bench;

import org.jspecify.annotations.NullMarked;
