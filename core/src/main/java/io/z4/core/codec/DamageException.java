package io.z4.core.codec;

import org.jspecify.annotations.Nullable;

/** Stored data is not as it was written. */
public final class DamageException extends RuntimeException {
  /** {@code file} is the damaged file, or its folder where the file is not known. */
  public DamageException(Object file, @Nullable String reason) {
    super(file + " is damaged: " + reason);
  }
}
