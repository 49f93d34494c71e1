/**
 * Runs the joins, groups and windows of one SELECT in H2. The only package that uses H2.
 *
 * <p>No text of a user reaches H2. Its statements have generated names only, and each expression is
 * a numbered call back into an expression, which gives MySQL's result. So nothing of H2 that
 * writes, reads a file or loads a class can be named.
 */
@NullMarked
package io.z4.server.sql.h2;

import org.jspecify.annotations.NullMarked;
