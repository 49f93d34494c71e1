/**
 * The server's side of the MySQL client/server protocol, version 4.1 and later: bytes to messages
 * and back. It has no socket and no thread, and knows no SQL.
 */
@NullMarked
package io.z4.protocol.mysql;

import org.jspecify.annotations.NullMarked;
