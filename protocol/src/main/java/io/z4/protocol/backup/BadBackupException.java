package io.z4.protocol.backup;

/** A file is not a whole backup that this release reads. Print the message after its name. */
public final class BadBackupException extends RuntimeException {
  BadBackupException(String predicate) {
    super(predicate);
  }
}
