package io.z4.core.disk;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;

/** Every fsync goes through here, so that it can be timed, and watched or failed in tests. */
public interface Syncer {
  /** Makes the content of an open file survive a loss of power. */
  default void sync(Path file, FileChannel channel) throws IOException {
    channel.force(false);
  }

  /** Does the same for a file that is not open, or for the names in a folder. */
  default void sync(Path path) throws IOException {
    try (FileChannel channel = FileChannel.open(path, StandardOpenOption.READ)) {
      channel.force(true);
    }
  }

  static Syncer real() {
    return new Syncer() {};
  }
}
