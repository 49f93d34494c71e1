/** Writes the text and the files that {@code z4t} produces. It uses only the JDK. */
@NullMarked
package io.z4.server.cli.output;

import org.jspecify.annotations.NullMarked;
