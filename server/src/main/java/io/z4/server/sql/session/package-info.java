/**
 * The SQL engine as its users see it: sessions that run statements. It knows no socket, so the
 * MySQL port is only one possible user.
 */
@NullMarked
package io.z4.server.sql.session;

import org.jspecify.annotations.NullMarked;
