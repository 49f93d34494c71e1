/**
 * The MySQL port. Its event loop only gathers packets and keeps time. Each command is answered from
 * a worker thread of the engine, which waits whenever the client does not read.
 */
@NullMarked
package io.z4.server.sql.wire;

import org.jspecify.annotations.NullMarked;
