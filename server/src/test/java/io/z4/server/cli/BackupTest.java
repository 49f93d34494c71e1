package io.z4.server.cli;

import static io.z4.server.cli.Z4tTest.succeeds;
import static io.z4.server.cli.Z4tTest.z4t;
import static io.z4.server.testing.Client.task;
import static org.assertj.core.api.Assertions.assertThat;

import io.grpc.Status;
import io.vertx.core.json.JsonObject;
import io.z4.core.disk.Disk;
import io.z4.core.disk.Syncer;
import io.z4.protocol.Ack;
import io.z4.protocol.BackupChunk;
import io.z4.protocol.BackupRequest;
import io.z4.protocol.Nack;
import io.z4.protocol.PushTaskResponse;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.Task;
import io.z4.server.backup.Restore;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.JsonClient;
import io.z4.server.testing.Peers;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TcpProxy;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

class BackupTest {
  @RegisterExtension final Peers peers = Peers.inProcess();
  @TempDir Path folder;

  private Path file() {
    return folder.resolve("tasks.z4b");
  }

  private TestPeer restored() {
    TestPeer peer = peers.create();
    Restore.run(peer.settings().raft(), file(), Syncer.real(), () -> false);
    return peer.start().awaitHealthy();
  }

  private static List<String> payloads(List<Task> tasks) {
    return tasks.stream().map(task -> task.getPayload().toStringUtf8()).toList();
  }

  private static List<String> shown(TestPeer peer) {
    return Stream.of(
            "-q mixed list",
            "-q mixed queue show",
            "-q slow queue show",
            "-q dying list",
            "schedule list")
        .map(command -> succeeds(peer, "--json " + command))
        .toList();
  }

  @Test
  void everyKindOfStateComesBackAsItWas() {
    TestPeer old = peers.one();
    Client before = old.client();
    before.configure(
        QueueConfig.newBuilder().setId("mixed").setAckDeadlineSeconds(77).setMaxTasks(99));
    before.configure(QueueConfig.newBuilder().setId("slow").setRatePerSecond(0.001));
    before.configure(QueueConfig.newBuilder().setId("dying").setMaxAttempts(1));
    String large = "0123456789".repeat(300_000);
    Task first = before.push(task("mixed", "first").setGroupKey("g").setDedupKey("k")).getTask();
    before.push(task("mixed", "behind first").setGroupKey("g").setPriority(9));
    before.push(task("mixed", "urgent").setPriority(5).putMetadata("é", "v").setTtlSeconds(9999));
    before.push(task("mixed", "later").setTtsSeconds(9999));
    before.push("large", large);
    before.pushAll(2, i -> task("slow", "rated"));
    before.delete(before.consume("slow").next());
    before.push("dying", "dead");
    CallStream<Ack, Task> failing = before.consume("dying");
    failing.send(Client.nack(failing.next(), Nack.newBuilder().setError("broken")));
    failing.halfClose();
    before.push("held", "leased");
    Task leased = before.consume("held").next();
    succeeds(old, "schedule put yearly -q mixed --cron @yearly tick");
    List<String> expected = shown(old);
    Task expiring = before.push(task("expiring", "soon").setTtlSeconds(3)).getTask();

    assertThat(succeeds(old, "backup " + file())).startsWith("backed up 9 tasks in 6 queues to ");
    TestPeer peer = restored();

    Client after = peer.client();
    assertThat(after.info().getClusterId()).isNotEqualTo(before.info().getClusterId());
    assertThat(after.members()).containsExactly(peer.id);
    assertThat(after.info().getMembers(0).getRaftPort()).isEqualTo(peer.raftPort);
    assertThat(shown(peer)).isEqualTo(expected);
    assertThat(String.join("", expected)).contains("broken", "\"scheduled\"", "yearly");
    PushTaskResponse again = after.push(task("mixed", "again").setDedupKey("k"));
    assertThat(again.getDuplicate()).isTrue();
    assertThat(again.getTask().getId()).isEqualTo(first.getId());
    assertThat(payloads(after.drain("large"))).containsExactly(large);
    CallStream<Ack, Task> mixed = after.consume("mixed");
    assertThat(payloads(mixed.next(2))).containsExactly("urgent", "first");
    mixed.send(Client.ack(first));
    assertThat(payloads(mixed.next(1))).containsExactly("behind first");
    CallStream<Ack, Task> slow = after.consume("slow");
    Task back = after.consume("held").next();
    assertThat(back.getId()).isEqualTo(leased.getId());
    assertThat(back.getAttempt()).isEqualTo(2);
    assertThat(slow.rest()).as("deliveries past the rate that was used up").isEmpty();
    Eventually.holds(() -> after.get(expiring).getLastError().equals("expired"));
  }

  /** The restore also audits the tables against each other. */
  @Test
  void tenantsStagesKeysAndHistoryComeBackAndGoOn() {
    List<TestPeer> old = peers.form(2);
    JsonClient before = new JsonClient(old.get(1));
    before.call(
        "UpdateQueue",
        "{'queue': {'id': 'q', 'tenant_rate_per_second': 1000, 'dead_letter_queue': 'dlq'}}");
    before.call("UpdateTenant", "{'queue': 'q', 'tenant': 'idle', 'weight': 5}");
    before.push("q", "'key': 'done', 'stage': 'over', 'payload': '" + "p".repeat(100_000) + "'");
    before.answer("Complete", before.receive("q"), "'result': '" + "r".repeat(100_000) + "'");
    before.push("q", "'payload': 'dead letter'");
    before.kill("q", "broken");
    before.push("q", "'key': 'running', 'stage': 'first', 'tenant': 'a'");
    JsonObject running = before.receive("q");
    before.answer("Heartbeat", running, "'millis': 3600000, 'progress': 'half'");
    before.push("q", "'key': 'running', 'on_conflict': 'replace', 'stage': 'first'");
    before.push("q", "'key': 'blocked', 'stage': 'second', 'after': ['first']");
    before.push("q", "'tenant': 'b', 'group_key': 'g', 'delay_millis': 3600000, 'ttl_seconds': 60");
    before.push("q", "'key': 'cancelled'");
    before.call("Cancel", "{'reference': {'queue': 'q', 'key': 'cancelled'}}");
    before.call("UpdateTenant", "{'queue': 'slow', 'tenant': 'a', 'rate_per_second': 0.001}");
    List.of("a", "a", "b")
        .forEach(tenant -> before.push("slow", "'group_key': 'g', 'tenant': '" + tenant + "'"));
    before.receive("slow");
    before.push("slow", "'tenant': 'c'");
    List<JsonObject> expected = stateOfVersion2(before);
    succeeds(old.get(0), "compare");

    succeeds(old.get(1), "backup " + file());
    JsonClient after = new JsonClient(restored());

    assertThat(stateOfVersion2(after)).isEqualTo(expected);
    after.answer("Complete", running, "'result': ''");
    after.answer("Complete", after.receive("q"), "'result': ''");
    assertThat(after.receive("q").getString("key")).isEqualTo("blocked");
  }

  private static List<JsonObject> stateOfVersion2(JsonClient api) {
    List<JsonObject> state =
        new ArrayList<>(List.of(api.call("ListQueues", "{}"), api.get("q", "done")));
    for (String queue : List.of("q", "dlq", "slow")) {
      state.add(api.call("ListTenants", "{'queue': '%s'}", queue));
      for (String kind : List.of("unspecified", "done", "cancelled")) {
        state.add(api.call("ListTasks", "{'queue': '%s', 'state': '%s'}", queue, kind));
      }
    }
    List.of("over", "first", "second")
        .forEach(stage -> state.add(api.call("GetStage", "{'stage': '%s'}", stage)));
    return state;
  }

  @Test
  void idsAndLeasesDifferBetweenTheOldClusterAndEachRestore() {
    TestPeer old = peers.one();
    old.client().push("q", "in the backup");
    succeeds(old, "backup " + file());
    List<Client> clusters = List.of(old.client(), restored().client(), restored().client());

    List<Task> pushed = clusters.stream().map(cluster -> cluster.push("new", "x")).toList();
    List<Task> leased = clusters.stream().map(cluster -> cluster.consume("q").next()).toList();

    assertThat(pushed).extracting(Task::getId).doesNotHaveDuplicates();
    assertThat(clusters).extracting(each -> each.info().getClusterId()).doesNotHaveDuplicates();
    assertThat(leased).extracting(Task::getId).containsOnly(leased.get(0).getId());
    assertThat(leased).extracting(Task::getLease).doesNotHaveDuplicates();
    Client second = clusters.get(1);
    assertThat(Client.code(() -> second.get(pushed.get(0)))).isEqualTo(Status.Code.NOT_FOUND);
    CallStream<Ack, Task> stale = second.consume("q");
    stale.send(Client.nack(leased.get(0), Nack.newBuilder()));
    stale.halfClose();
    assertThat(second.stats("q").getLeased()).isEqualTo(1);
  }

  @Test
  void aFollowerSendsEveryConfirmedWriteAndTheRestoredClusterGrows() {
    List<TestPeer> old = peers.form(3);
    for (int round = 1; round <= 5; round++) {
      old.get(0).client().pushAll(200, i -> task("q", "x"));
      JsonObject header = new JsonObject(succeeds(old.get(2), "--json backup " + file()));
      assertThat(header.getString("server_id")).isEqualTo(old.get(2).id);
      assertThat(header.getLong("tasks")).isEqualTo(200L * round);
    }
    old.forEach(TestPeer::stop);

    TestPeer founder = restored();
    TestPeer joiner = peers.create("Z4_JOIN", founder.address()).start().awaitHealthy();

    succeeds(founder, "compare");
    founder.client().remove(founder.id);
    assertThat(Eventually.answer(() -> joiner.client().stats("q")).getReady()).isEqualTo(1000);
  }

  @Test
  void anEmptyClusterRestoresIntoAPeerWithNoId() {
    succeeds(peers.one(), "backup " + file());
    TestPeer peer = peers.create("Z4_PEER_ID", "");

    assertThat(Restore.run(peer.settings().raft(), file(), Syncer.real(), () -> false))
        .startsWith("Restored 0 tasks in 0 queues");

    Task task = peer.start().awaitHealthy().client().push("q", "x");
    peer.stop();
    assertThat(peer.set("Z4_PEER_ID", "named").start().awaitHealthy().client().get(task).getId())
        .isEqualTo(task.getId());
  }

  @Test
  void aBackupGoesOnToTheNextPeerWhenOneIsBusyOrLostHalfWay() throws IOException {
    List<TestPeer> both = peers.form(2);
    Client busy = both.get(0).client();
    busy.push("q", "x".repeat(1_000_000));
    for (int running = 0; running < 2; running++) {
      busy.stream(
              Client.method(
                  "z4.Backup/Stream",
                  BackupRequest.getDefaultInstance(),
                  BackupChunk.getDefaultInstance()))
          .awaitAccepted();
    }
    try (TcpProxy lossy = new TcpProxy(both.get(1).grpcPort)) {
      lossy.hangUpAfter(500_000);
      String failing = both.get(0).address() + "," + lossy.address();

      Programs.Output none = z4t("", "-t", failing, "backup", file().toString());
      Programs.Output third =
          z4t("", "-t", failing + "," + both.get(1).address(), "backup", file().toString());

      assertThat(none.err()).hasLineCount(1).contains("backups already", "was lost", "not written");
      assertThat(third.out()).startsWith("backed up 1 tasks");
      assertThat(Disk.list(folder)).containsExactly(file());
    }
  }

  @Test
  void onlyAWholeBackupReplacesTheFile() throws IOException {
    Files.writeString(file(), "older");
    TestPeer stranger = peers.create("Z4_WRITE_TIMEOUT_MILLIS", "200").start();

    Programs.Output failed = z4t("", "-t", stranger.address(), "backup", file().toString());

    assertThat(failed.status()).isEqualTo(1);
    assertThat(failed.err()).hasLineCount(1).contains(file() + " was not written");
    assertThat(file()).hasContent("older");
    assertThat(Disk.list(folder)).containsExactly(file());

    String both = stranger.address() + "," + peers.one().address();
    Programs.Output shown = z4t(true, "", "-t", both, "backup", file().toString());

    assertThat(shown.err()).contains("\r[" + "#".repeat(30) + "] 100%").endsWith(" \r");
    assertThat(Files.readAllBytes(file())).startsWith((byte) 'z', (byte) '4');
    assertThat(Files.getPosixFilePermissions(file()))
        .isEqualTo(PosixFilePermissions.fromString("rw-------"));
    assertThat(Disk.list(folder)).containsExactly(file());
    assertThat(z4t("", "-t", both, "backup", file().toString()).err()).isEmpty();
    assertThat(z4t("", "-t", both, "backup", folder.toString()).err()).contains("not a plain file");
    assertThat(z4t("", "-t", both, "backup", folder + "/no/file").err()).contains("not a folder");
  }
}
