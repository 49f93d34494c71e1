/** The {@code z4} program: it wires the parts of a peer together, starts them and stops them. */
@NullMarked
package io.z4.server;

import org.jspecify.annotations.NullMarked;
