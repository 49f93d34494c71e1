/**
 * Typed expressions and how they are evaluated. A term belongs to one run of one statement, and to
 * its thread.
 */
@NullMarked
package io.z4.server.sql.term;

import org.jspecify.annotations.NullMarked;
