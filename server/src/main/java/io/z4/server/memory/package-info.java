/**
 * Divides the heap, and shares out the parts that clients use among their connections and requests.
 * It knows no port, and has no thread or clock of its own.
 */
@NullMarked
package io.z4.server.memory;

import org.jspecify.annotations.NullMarked;
