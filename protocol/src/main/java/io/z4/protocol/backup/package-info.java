/**
 * The frames of a backup file, as {@code backup.proto} describes them. It knows no tables, and
 * opens no files.
 */
@NullMarked
package io.z4.protocol.backup;

import org.jspecify.annotations.NullMarked;
