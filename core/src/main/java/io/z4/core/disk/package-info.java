/**
 * Durable file operations and the monitoring of free space. Uses only the byte encodings, and does
 * not interpret what files hold.
 */
@NullMarked
package io.z4.core.disk;

import org.jspecify.annotations.NullMarked;
