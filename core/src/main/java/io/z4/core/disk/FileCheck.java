package io.z4.core.disk;

import java.io.IOException;

/** Reads a few MiB at most of what is stored, and compares them with their checksums. */
@FunctionalInterface
public interface FileCheck {
  /** Returns how many bytes it has read, or throws a {@code DamageException}. */
  long verify() throws IOException;
}
