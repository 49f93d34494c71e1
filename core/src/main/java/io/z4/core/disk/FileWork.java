package io.z4.core.disk;

import java.io.IOException;
import java.io.UncheckedIOException;

/** Work on files, for places where a checked exception does not fit. */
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
