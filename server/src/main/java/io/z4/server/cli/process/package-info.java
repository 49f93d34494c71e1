/** Runs the programs of {@code z4t work}, and hears this process's signals. It makes no call. */
@NullMarked
package io.z4.server.cli.process;

import org.jspecify.annotations.NullMarked;
