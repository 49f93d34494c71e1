package io.z4.core.disk;

import java.io.IOException;
import java.io.UncheckedIOException;

/** File operations whose {@link IOException} is rethrown unchecked. */
@FunctionalInterface
public interface FileWork {
  void perform() throws IOException;

  static void run(FileWork work) {
    try {
      work.perform();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
