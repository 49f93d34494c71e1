/** The Java client. */
@NullMarked
package io.z4.protocol.client;

import org.jspecify.annotations.NullMarked;
