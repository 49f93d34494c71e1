/**
 * The meters behind {@code /metrics} and the console's charts. Others record into them; they only
 * read the peer's state.
 */
@NullMarked
package io.z4.server.metrics;

import org.jspecify.annotations.NullMarked;
