/**
 * Turns a query's tree into a plan: it resolves names, checks grouping, and finds what filters can
 * reach the store. Each SELECT becomes a block for H2. Sorts, DISTINCT, set operations and
 * subqueries run here, because H2 would keep all their rows, with no bound.
 */
@NullMarked
package io.z4.server.sql.plan;

import org.jspecify.annotations.NullMarked;
