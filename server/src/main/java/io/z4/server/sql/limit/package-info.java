/** Bounds on SQL's memory, time and share of the CPU, so that queries cannot hurt the queue. */
@NullMarked
package io.z4.server.sql.limit;

import org.jspecify.annotations.NullMarked;
