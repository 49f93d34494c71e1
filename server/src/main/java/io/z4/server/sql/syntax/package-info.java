/**
 * Reads MySQL 8's statements into trees, in time and memory linear in their length. It resolves no
 * names. Whatever would write is refused here.
 */
@NullMarked
package io.z4.server.sql.syntax;

import org.jspecify.annotations.NullMarked;
