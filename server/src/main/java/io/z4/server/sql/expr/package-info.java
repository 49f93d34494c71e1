/**
 * Typed expressions and how they are evaluated. An expression belongs to one run of one statement,
 * and to its thread.
 */
@NullMarked
package io.z4.server.sql.expr;

import org.jspecify.annotations.NullMarked;
