package io.z4.server;

import static io.z4.server.testing.Client.task;
import static org.assertj.core.api.Assertions.assertThat;

import io.z4.protocol.ListTasksRequest;
import io.z4.protocol.PushBatchRequest;
import io.z4.protocol.PushBatchResponse;
import io.z4.protocol.Task;
import io.z4.protocol.TaskList;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Load;
import io.z4.server.testing.Peers;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class BackupIT {
  private static final int TASKS = 1_000_000;
  private static final int BATCH = 5000;

  @RegisterExtension final Peers peers = Peers.processes();

  /** Each payload is the task's place in the list of ids. */
  private static List<String> pushBacklog(Client client) {
    List<String> ids = new ArrayList<>();
    while (ids.size() < TASKS) {
      PushBatchRequest.Builder batch = PushBatchRequest.newBuilder();
      for (int i = 0; i < BATCH; i++) {
        batch.addTasks(task("backlog", Integer.toString(ids.size() + i)));
      }
      ids.addAll(
          client
              .call("z4.Queue/PushBatch", batch, PushBatchResponse.getDefaultInstance())
              .getTaskIdsList());
    }
    return ids;
  }

  private static void assertBacklog(Client client, List<String> ids) {
    var request = ListTasksRequest.newBuilder().setQueue("backlog").setPageSize(1000);
    int place = 0;
    do {
      TaskList page = client.call("z4.Queue/ListTasks", request, TaskList.getDefaultInstance());
      for (Task task : page.getTasksList()) {
        assertThat(task.getId() + task.getPayload().toStringUtf8())
            .isEqualTo(ids.get(place) + place++);
      }
      request.setPageToken(page.getNextPageToken());
    } while (!request.getPageToken().isEmpty());
    assertThat(place).isEqualTo(ids.size());
  }

  @Test
  void aRestoreThatCannotWriteItsStoreSaysSoInOneLine() {
    TestPeer peer = peers.create();
    String z4 = TestPeer.DIST.resolve("bin/z4").toString();
    String sample = "src/test/resources/data/format-1.z4b";

    peer.launch(List.of("sh", "-c", "ulimit -f 2; exec \"$@\"", "sh", z4, "restore", sample));

    assertThat(peer.awaitExit()).isEqualTo(1);
    assertThat(peer.output()).hasLineCount(1).endsWith("File too large; nothing was restored\n");
    assertThat(peer.folder).doesNotExist();
  }

  @Test
  void aMillionTasksTakenUnderLoadComeBackThroughSmallHeaps() {
    TestPeer old = peers.one("JAVA_OPTS", "-Xmx160m");
    List<String> ids = pushBacklog(old.client());
    Path file = peers.folder().resolve("million.z4b");
    ProcessBuilder z4t =
        new ProcessBuilder(
            TestPeer.DIST.resolve("bin/z4t").toString(), "-t", old.address(), "backup", "" + file);
    z4t.environment().put("JAVA_OPTS", "-Xmx24m -XX:MaxDirectMemorySize=24m");

    Set<String> confirmedBefore;
    try (Load load = new Load(List.of(old), 2)) {
      load.awaitMore(100);
      confirmedBefore = Set.copyOf(load.confirmed);
      Programs.Output backup = Programs.run("", z4t);
      assertThat(backup.status()).as(backup.err()).isZero();
      assertThat(load.confirmed.size()).isGreaterThan(confirmedBefore.size() + 100);
      assertThat(load.rejected.size() + load.unknown.size()).isZero();
    }
    old.kill();

    TestPeer peer = peers.create("JAVA_OPTS", "-Xmx128m");
    Process signalled = peer.launch("restore", file.toString());
    Eventually.holds(() -> Files.exists(peer.folder.resolve("restoring/scratch")));
    signalled.destroy();
    assertThat(peer.awaitExit()).isNotZero();
    assertThat(peer.output()).isEqualTo("z4: stopped by a signal; nothing was restored\n");
    assertThat(peer.folder).doesNotExist();

    peer.launch("restore", file.toString());
    assertThat(peer.awaitExit()).as(peer.output()).isZero();
    Client client = peer.start().awaitHealthy().client();
    assertBacklog(client, ids);
    Set<String> stored =
        client.drain(Load.QUEUE).stream()
            .map(task -> task.getPayload().toStringUtf8())
            .collect(Collectors.toSet());
    assertThat(confirmedBefore.stream().filter(payload -> !stored.contains(payload))).isEmpty();
  }
}
