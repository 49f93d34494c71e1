/** The meters behind {@code /metrics}. Others record into them; they only read the peer's state. */
@NullMarked
package io.z4.server.metrics;

import org.jspecify.annotations.NullMarked;
