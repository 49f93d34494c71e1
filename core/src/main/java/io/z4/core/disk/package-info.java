/** Durable file operations and the watch on free space. Knows files, not what is in them. */
@NullMarked
package io.z4.core.disk;

import org.jspecify.annotations.NullMarked;
