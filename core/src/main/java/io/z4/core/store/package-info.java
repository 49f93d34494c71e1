/**
 * The queue's tables on Xodus, with a checksum on each row or block. No Xodus type leaves this
 * package.
 */
@NullMarked
package io.z4.core.store;

import org.jspecify.annotations.NullMarked;
