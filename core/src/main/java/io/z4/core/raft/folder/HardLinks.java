package io.z4.core.raft.folder;

import io.z4.core.raft.StartException;
import java.io.IOException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Finds out whether a data folder can have hard links. Without them, each checkpoint copies the
 * whole store. Only the holder of the folder's lock may ask.
 */
final class HardLinks {
  private static final Logger LOG = LoggerFactory.getLogger(HardLinks.class);

  private HardLinks() {}

  /** Refuses to make a new data folder where there are none. */
  static void require(Path folder) throws IOException {
    String refusal = tryLink(folder);
    if (refusal != null) {
      throw new StartException(
          "the file system of %s makes no hard links (%s), which z4 needs; set Z4_DATA_DIR to a folder on one that does, such as ext4 or XFS"
              .formatted(folder, refusal));
    }
  }

  /** Warns about an existing data folder that has none. Returns true if that cannot be told. */
  static boolean areAvailable(Path folder) {
    try {
      String refusal = tryLink(folder);
      if (refusal != null) {
        LOG.warn(
            "The file system of {} makes no hard links ({}), so each checkpoint copies all tasks,"
                + " and they need three times their size; move the folder to one that does",
            folder,
            refusal);
      }
      return refusal == null;
    } catch (IOException e) {
      // A peer must start on a full disk too.
      LOG.debug("Could not try a hard link in {}", folder, e);
      return true;
    }
  }

  /** Returns why a link could not be made, or null if it could. */
  private static @Nullable String tryLink(Path folder) throws IOException {
    Path file = folder.resolve("link-test");
    Path link = folder.resolve("link-test.link");
    Files.deleteIfExists(link);
    Files.write(file, new byte[0]);
    try {
      Files.createLink(link, file);
      return null;
    } catch (UnsupportedOperationException e) {
      return "not supported";
    } catch (FileSystemException e) {
      return e.getReason() == null ? "not permitted" : e.getReason();
    } finally {
      Files.deleteIfExists(link);
      Files.delete(file);
    }
  }
}
