package io.z4.server.backup;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import io.z4.core.disk.Disk;
import io.z4.core.disk.Syncer;
import io.z4.core.raft.StartException;
import io.z4.protocol.BackupHeader;
import io.z4.protocol.BackupRows;
import io.z4.protocol.QueueStats;
import io.z4.protocol.Task;
import io.z4.protocol.backup.BackupEncoder;
import io.z4.protocol.backup.BackupReader;
import io.z4.protocol.backup.BadBackupException;
import io.z4.server.testing.Client;
import io.z4.server.testing.Peers;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.zip.CRC32C;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

class RestoreTest {
  /** Written by the first release. It must never be written anew. */
  private static final Path SAMPLE = Path.of("src/test/resources/data/format-1.z4b");

  private static final int PREAMBLE_BYTES = 16;

  @RegisterExtension final Peers peers = Peers.inProcess();
  @TempDir Path files;
  private TestPeer peer;
  private byte[] sample;

  @BeforeEach
  void prepare() throws IOException {
    peer = peers.create();
    sample = Files.readAllBytes(SAMPLE);
  }

  private static String restore(TestPeer into, Path file, Syncer syncer) {
    return Restore.run(into.settings().raft(), file, syncer, () -> false);
  }

  /** Returns the one line of the refusal, after which nothing may be left. */
  private String refusal(byte[] content) throws IOException {
    Path file = Files.write(files.resolve("bad"), content);
    String[] message = {""};
    assertThatThrownBy(() -> restore(peer, file, Syncer.real()))
        .isInstanceOfSatisfying(StartException.class, e -> message[0] = e.getMessage());
    assertThat(message[0]).hasLineCount(1).startsWith(file + " ").endsWith("nothing was restored");
    assertThat(peers.folder()).isEmptyDirectory();
    return message[0];
  }

  /** The sample with other rows, and checksums that match. */
  private byte[] rewritten(Consumer<List<BackupRows>> change) throws IOException {
    List<BackupRows> blocks = new ArrayList<>();
    BackupHeader header = BackupReader.read(new ByteArrayInputStream(sample), blocks::add);
    change.accept(blocks);
    BackupEncoder encoder = new BackupEncoder();
    ByteString file = encoder.start(header);
    for (BackupRows block : blocks) {
      file = file.concat(encoder.rows(block));
    }
    return file.concat(encoder.end()).toByteArray();
  }

  private static BackupRows row(String table, int keyBytes) {
    return BackupRows.newBuilder()
        .setTable(table)
        .addKeys(ByteString.copyFromUtf8("~".repeat(keyBytes)))
        .addValues(ByteString.copyFromUtf8("?"))
        .build();
  }

  @Test
  void theFirstFormatStaysReadable() {
    assertThat(restore(peer, SAMPLE, Syncer.real())).startsWith("Restored 7 tasks in 3 queues");

    Client client = peer.start().awaitHealthy().client();
    QueueStats stats = client.stats("q");
    assertThat(stats.getConfig().getAckDeadlineSeconds()).isEqualTo(77);
    assertThat(stats.getScheduled()).isEqualTo(1);
    assertThat(client.stats("dying").getDead()).isEqualTo(1);
    assertThat(client.stats("held").getLeased() + client.stats("held").getReady()).isEqualTo(1);
    List<Task> tasks = client.consume("q").next(3);
    assertThat(tasks)
        .extracting(task -> task.getPayload().toStringUtf8())
        .containsExactly("urgent", "first", "x".repeat(1100));
    assertThat(tasks.get(0).getMetadataMap()).isEqualTo(Map.of("k", "v"));
  }

  @Test
  void theFileMayBeAPipe() throws IOException {
    Path pipe = files.resolve("pipe");
    assertThat(Programs.run("", "mkfifo", pipe.toString()).status()).isZero();
    Process writer = new ProcessBuilder("cp", SAMPLE.toString(), pipe.toString()).start();
    try {
      assertThat(restore(peer, pipe, Syncer.real())).startsWith("Restored 7 tasks");
    } finally {
      writer.destroyForcibly();
    }
  }

  @Test
  void everyFlippedByteAndEveryCutIsNoticed() {
    Random random = new Random(9);
    for (int at = 0; at < sample.length; at++) {
      byte[] flipped = sample.clone();
      flipped[at] ^= (byte) (1 + random.nextInt(255));
      for (byte[] bad : List.of(flipped, Arrays.copyOf(sample, at))) {
        assertThatThrownBy(
                () -> BackupReader.read(new ByteArrayInputStream(bad), rows -> {}), "byte %d", at)
            .isInstanceOf(BadBackupException.class);
      }
    }
  }

  @Test
  void aCutOrDamagedFileLeavesNothing() throws IOException {
    Random random = new Random(9);
    for (int i = 0; i < 25; i++) {
      byte[] flipped = sample.clone();
      flipped[8 + random.nextInt(sample.length - 8)] ^= (byte) (1 << random.nextInt(8));
      assertThat(refusal(flipped)).containsAnyOf("is damaged after byte", "is cut short");
      assertThat(refusal(Arrays.copyOf(sample, random.nextInt(sample.length))))
          .contains("is cut short");
    }
    assertThat(refusal(Arrays.copyOf(sample, sample.length + 1))).contains("follows its end");
    assertThat(refusal(new byte[100])).contains("is not a z4 backup");
  }

  @Test
  void aNewerFormatAndFalseLengthsAreRefused() throws IOException {
    byte[] newer = sample.clone();
    CRC32C crc = new CRC32C();
    crc.update(ByteBuffer.wrap(newer).putInt(8, 3).limit(12));
    ByteBuffer.wrap(newer).putInt(12, (int) crc.getValue());
    assertThat(refusal(newer)).contains("has backup format 3", "use a newer z4");

    for (int length : new int[] {-1, Integer.MAX_VALUE, 4_000_001}) {
      ByteBuffer.wrap(sample).putInt(PREAMBLE_BYTES, length);
      assertThat(refusal(sample)).contains("a record claims");
    }
  }

  @Test
  void rowsWithRightChecksumsAreNotTrusted() throws IOException {
    assertThat(refusal(rewritten(rows -> rows.add(row("../../outside", 1)))))
        .contains("a table that this release does not know");
    assertThat(refusal(rewritten(rows -> rows.add(row("GROUPS", 100_000)))))
        .contains("a key that no row can have");
    assertThat(refusal(rewritten(rows -> rows.add(rows.get(1))))).contains("out of order");
    assertThat(refusal(rewritten(rows -> rows.add(row("TASKS", 6))))).contains("is damaged");
    assertThat(refusal(rewritten(rows -> rows.removeIf(block -> block.getTable().equals("ORDER")))))
        .contains("is missing from ORDER");
    assertThat(refusal(rewritten(List::clear))).contains("header does not describe its rows");
    assertThat(
            refusal(rewritten(rows -> rows.add(row("META", 1).toBuilder().clearValues().build()))))
        .contains("no pairs");
  }

  @Test
  void aFolderThatIsInUseOrNotEmptyIsLeftAlone() throws IOException {
    Path notes = Files.writeString(Files.createDirectory(peer.folder).resolve("log"), "mine");
    assertThatThrownBy(() -> restore(peer, SAMPLE, Syncer.real()))
        .hasMessageContaining("is not empty: it holds log");
    assertThat(Disk.list(peer.folder)).containsExactly(notes);

    TestPeer running = peers.one();
    Task task = running.client().push("q", "kept");
    assertThatThrownBy(() -> restore(running, SAMPLE, Syncer.real()))
        .hasMessageContaining("in use");
    running.stop();
    assertThatThrownBy(() -> restore(running, SAMPLE, Syncer.real()))
        .hasMessageContaining("is not empty");
    assertThat(running.start().awaitHealthy().client().get(task)).isEqualTo(task);
  }

  @Test
  void aDiskThatFailsAtAnySyncLeavesTheFolderEmpty() throws IOException {
    Files.createDirectory(peer.folder);
    for (int good = 0; ; good++) {
      AtomicInteger left = new AtomicInteger(good);
      try {
        restore(
            peer,
            SAMPLE,
            new Syncer() {
              @Override
              public void sync(Path path) throws IOException {
                if (left.getAndDecrement() == 0) {
                  throw new IOException("No space left on device");
                }
              }
            });
        assertThat(left.get()).as("the failure was not swallowed").isNotNegative();
        assertThat(good).isGreaterThan(10);
        return;
      } catch (StartException e) {
        assertThat(e).hasMessageEndingWith(": No space left on device; nothing was restored");
        assertThat(peer.folder).isEmptyDirectory();
      }
    }
  }

  @Test
  void whatAKillLeavesAtAnySyncStartsNoPeerAndIsRestoredOver() throws IOException {
    List<TestPeer> killed = new ArrayList<>();
    restore(
        peer,
        SAMPLE,
        new Syncer() {
          @Override
          public void sync(Path path) {
            if (Files.exists(peer.folder.resolve("restoring"))) {
              TestPeer copy = peers.create();
              Programs.run("", "cp", "-R", peer.folder.toString(), copy.folder.toString());
              killed.add(copy);
            }
          }
        });

    assertThat(killed).hasSizeGreaterThan(10);
    for (TestPeer copy : killed) {
      assertThatThrownBy(copy::start).hasMessageContaining("did not finish; run z4 restore again");
      assertThat(restore(copy, SAMPLE, Syncer.real())).startsWith("Restored 7 tasks");
    }
    Client last = killed.get(killed.size() - 1).start().awaitHealthy().client();
    assertThat(last.stats("q").getReady()).isEqualTo(4);
  }

  @Test
  void aSignalMidwayLeavesNothing() {
    AtomicInteger asked = new AtomicInteger();

    assertThatThrownBy(
            () ->
                Restore.run(
                    peer.settings().raft(),
                    SAMPLE,
                    Syncer.real(),
                    () -> asked.incrementAndGet() > 30))
        .hasMessage("stopped by a signal; nothing was restored");

    assertThat(peer.folder).doesNotExist();
  }
}
