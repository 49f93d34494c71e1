/** What keeps SQL from hurting the queue: bounds on its memory, its time and its share of CPU. */
@NullMarked
package io.z4.server.sql.limit;

import org.jspecify.annotations.NullMarked;
