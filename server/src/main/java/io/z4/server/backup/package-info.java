/**
 * Turns a replica's state into a backup file, and such a file into a data folder. Its work blocks,
 * and is for no event loop.
 */
@NullMarked
package io.z4.server.backup;

import org.jspecify.annotations.NullMarked;
