package io.z4.core.codec;

/** Data is intact, but was written by a newer release. It is never treated as damage. */
public final class NewerVersionException extends RuntimeException {
  /** {@code what} names the data and what about it is new, such as "a queue has format 3". */
  public NewerVersionException(String what) {
    super(what + ", which this release does not know; upgrade this peer");
  }
}
