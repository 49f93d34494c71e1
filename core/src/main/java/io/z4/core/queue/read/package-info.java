/** Long reads of tables that do not change meanwhile, for SQL, backups and audits. Never writes. */
@NullMarked
package io.z4.core.queue.read;

import org.jspecify.annotations.NullMarked;
