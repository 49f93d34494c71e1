/**
 * Long reads of an unchanging view of the tables, for SQL, backups and audits. Uses the schema, the
 * commands and the model, and never writes.
 */
@NullMarked
package io.z4.core.queue.read;

import org.jspecify.annotations.NullMarked;
