package io.z4.protocol.backup;

/** A file is not a whole backup that this release reads. The message follows the file's name. */
public final class BadBackupException extends RuntimeException {
  BadBackupException(String predicate) {
    super(predicate);
  }
}
