package io.z4.core.codec;

import org.jspecify.annotations.Nullable;

/** Stored data is not as it was written. */
public class DamageException extends RuntimeException {
  private final String file;
  private final @Nullable String reason;

  /** {@code file} is the damaged file, or its folder where the file is not known. */
  public DamageException(Object file, @Nullable String reason) {
    super(file + " is damaged: " + reason);
    this.file = file.toString();
    this.reason = reason;
  }

  protected DamageException(DamageException same) {
    this(same.file, same.reason);
  }

  /** Returns the same damage with the path of the original, when it was found in a copy. */
  public DamageException movedFrom(Object copy, Object original) {
    return new DamageException(file.replace(copy.toString(), original.toString()), reason);
  }
}
