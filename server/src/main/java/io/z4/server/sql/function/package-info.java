/**
 * MySQL's operators, functions and aggregates. These are all that a statement can call: none of
 * H2's is reachable, and none of these touches a file, a class or a socket.
 */
@NullMarked
package io.z4.server.sql.function;

import org.jspecify.annotations.NullMarked;
