package io.z4.server;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.z4.core.codec.DamageException;
import io.z4.protocol.Task;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class StoredDataTest {
  @RegisterExtension final Peers peers = Peers.inProcess();

  private static String contents(Path folder) {
    return Programs.run(
            "",
            "sh",
            "-c",
            "find \"$0\" -type f ! -name lock -exec cksum {} + | sort",
            folder.toString())
        .out();
  }

  @Test
  void olderRowsAndEntriesOpenUnchangedAndTakeTheNewRules() {
    TestPeer peer = peers.createWithOldData();
    Client client = peer.start().awaitHealthy().client();
    assertThat(client.config("q").getAckDeadlineSeconds()).isEqualTo(77);
    assertThat(client.stats("q").getScheduled()).isEqualTo(1);
    Eventually.holds(() -> client.stats("q").getLeased() == 0);
    client.push(Client.task("q", "urgent").setPriority(1).setGroupKey("g"));

    List<Task> tasks = client.consume("q").next(5);

    assertThat(tasks)
        .extracting(task -> task.getPayload().toStringUtf8())
        .containsExactly("urgent", "leased", "ready", "x".repeat(2000), "only in the log");
    assertThat(tasks.get(2).getMetadataMap()).isEqualTo(Map.of("k", "v"));
    peer.stop();
    assertThat(Verify.run(peer.settings())).contains("6 tasks in 1 queues");
  }

  @Test
  void verifyNamesEachDamagedFileAndChangesNothing() throws IOException {
    TestPeer peer = peers.createWithOldData();
    String before = contents(peer.folder);
    assertThat(Verify.run(peer.settings())).contains("is sound", "5 tasks");

    List<String> files = before.lines().map(line -> line.split(" ", 3)[2]).toList();
    assertThat(files).hasSizeGreaterThan(6);
    for (String name : files) {
      Path file = Path.of(name);
      byte[] sound = Files.readAllBytes(file);
      byte[] damaged = sound.clone();
      damaged[damaged.length / 2] ^= 4;
      Files.write(file, damaged);
      assertThatThrownBy(() -> Verify.run(peer.settings()))
          .isInstanceOf(DamageException.class)
          .hasMessageStartingWith(name);
      Files.write(file, sound);
    }
    assertThat(contents(peer.folder)).isEqualTo(before);
  }

  @Test
  void verifyRefusesARunningPeer() {
    TestPeer peer = peers.one();

    assertThatThrownBy(() -> Verify.run(peer.settings())).hasMessageContaining("in use");
  }
}
