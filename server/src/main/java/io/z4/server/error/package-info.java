/** The one type in which the server's failures travel to a port. It depends on no transport. */
@NullMarked
package io.z4.server.error;

import org.jspecify.annotations.NullMarked;
