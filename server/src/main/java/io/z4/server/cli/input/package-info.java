/** Reads the flags, times and task files that {@code z4t} is given. It calls no peer. */
@NullMarked
package io.z4.server.cli.input;

import org.jspecify.annotations.NullMarked;
