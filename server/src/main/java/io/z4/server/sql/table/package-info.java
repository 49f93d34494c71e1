/**
 * The tables that SQL shows, and how each finds its rows. The only SQL package that reads the store
 * and Raft's status. It changes neither.
 */
@NullMarked
package io.z4.server.sql.table;

import org.jspecify.annotations.NullMarked;
