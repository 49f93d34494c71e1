package io.z4.core.raft.folder;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.z4.core.disk.Disk;
import io.z4.core.disk.Syncer;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.StartException;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class HardLinksTest {
  /** A zip file is a file system without hard links, and its folders cannot be synced. */
  private static final Syncer FILES_ONLY =
      new Syncer() {
        @Override
        public void sync(Path path) {}
      };

  @TempDir Path root;

  @Test
  void noFolderIsFoundedOnAFileSystemWithoutThem() throws IOException {
    RaftEnvironment environment = RaftEnvironment.offline(new Disk(FILES_ONLY, () -> false));
    try (FileSystem zip =
        FileSystems.newFileSystem(root.resolve("disk.zip"), Map.of("create", true))) {
      Path folder = zip.getPath("/data");

      assertThatThrownBy(() -> new DataFolder(folder, "a", 1024, environment, true).close())
          .isInstanceOf(StartException.class)
          .hasMessageContainingAll("/data makes no hard links", "Z4_DATA_DIR");
      assertThat(Disk.list(folder)).containsExactly(folder.resolve(DataFolder.LOCK));
    }
  }

  @Test
  void whatAKilledTryHasLeftIsClearedAway() throws IOException {
    Files.createLink(root.resolve("link-test.link"), Files.createFile(root.resolve("link-test")));

    HardLinks.require(root);

    assertThat(root).isEmptyDirectory();
  }
}
