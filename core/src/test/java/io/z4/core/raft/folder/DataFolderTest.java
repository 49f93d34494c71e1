package io.z4.core.raft.folder;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.z4.core.codec.DamageException;
import io.z4.core.disk.Disk;
import io.z4.core.disk.Syncer;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.StartException;
import io.z4.core.raft.cluster.Program;
import io.z4.core.simulation.Environments;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.UUID;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class DataFolderTest {
  private static final RaftEnvironment ENVIRONMENT =
      Environments.on(new Disk(Syncer.real(), () -> false));

  @TempDir Path root;

  private DataFolder open(String peerId) throws IOException {
    return new DataFolder(root, peerId, 1024, ENVIRONMENT, true);
  }

  private FolderIdentity identityOf(String peerId) throws IOException {
    try (DataFolder folder = open(peerId)) {
      folder.log().currentTerm(1);
      return folder.identity();
    }
  }

  @Test
  void folderInUseIsRefused() throws IOException {
    try (DataFolder first = open("a")) {
      assertThatThrownBy(() -> open(first.peerId()))
          .isInstanceOf(StartException.class)
          .hasMessageContaining(root + " is in use");
    }
  }

  @Test
  void folderOfAnotherPeerIsRefusedAndStaysUsable() throws IOException {
    FolderIdentity own = identityOf("a");
    assertThatThrownBy(() -> open("b"))
        .isInstanceOf(StartException.class)
        .hasMessageContaining("belongs to the peer a, not to b");
    assertThat(identityOf(null)).isEqualTo(own);
  }

  @Test
  void unnamedFolderTakesTheFirstIdThatItIsGiven() throws IOException {
    UUID folder = identityOf(null).folder();
    assertThat(identityOf("a"))
        .extracting(FolderIdentity::peerId, FolderIdentity::folder)
        .containsExactly("a", folder);
  }

  @Test
  void newerFormatIsRefusedAndLeftAlone() throws IOException {
    identityOf("a");
    String newer = FolderIdentity.withChecksum("format=" + (Program.HIGHEST_VERSION + 1) + "\n");
    Files.writeString(root.resolve("identity"), newer);
    assertThatThrownBy(() -> open("a"))
        .isInstanceOf(StartException.class)
        .hasMessageContaining("run a newer z4");
    assertThat(root.resolve("identity")).hasContent(newer);
  }

  @Test
  void damagedIdentityIsMendedFromItsCopy() throws IOException {
    FolderIdentity before = identityOf("a");
    Files.writeString(root.resolve("identity"), "peer=b");
    assertThat(identityOf("a")).isEqualTo(before);
    assertThat(root.resolve("identity")).hasSameBinaryContentAs(root.resolve("identity.copy"));
  }

  @Test
  void usedLogWithoutAnIdentityIsDamage() throws IOException {
    identityOf("a");
    Files.delete(root.resolve("identity"));
    Files.delete(root.resolve("identity.copy"));
    assertThatThrownBy(() -> open("a"))
        .isInstanceOf(DamageException.class)
        .hasMessageStartingWith(root.resolve("identity").toString());
  }

  @Test
  void damageFoundWhileRunningMakesTheNextStartAStranger() throws IOException {
    UUID before;
    try (DataFolder folder = open("a")) {
      before = folder.identity().folder();
      folder.markDamaged(new DamageException("store", "a row is bad"));
    }
    assertThat(identityOf("a").folder()).isNotEqualTo(before);
    assertThat(root.resolve("damaged-1/reason")).hasContent("store is damaged: a row is bad");
  }
}
