package io.z4.core.codec;

import java.io.IOException;

/** The disk has failed a read. Unlike other damage, that may pass, as on network storage. */
public final class UnreadableException extends DamageException {
  public UnreadableException(Object file, IOException failure) {
    super(file, "it cannot be read: " + failure.getMessage());
  }
}
