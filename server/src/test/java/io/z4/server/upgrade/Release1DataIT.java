package io.z4.server.upgrade;

import static io.z4.server.testing.Distribution.CURRENT;
import static io.z4.server.upgrade.ClientPrograms.succeeds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Message;
import io.z4.protocol.DeleteQueueRequest;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.Task;
import io.z4.server.testing.Client;
import io.z4.server.testing.Distribution;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.JsonClient;
import io.z4.server.testing.Load;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Passes the data of a single peer between release 1 and this release. */
class Release1DataIT {
  private static Distribution release1;

  @RegisterExtension final Peers peers = Peers.processes();

  @BeforeAll
  @Timeout(value = 20, unit = TimeUnit.MINUTES)
  static void buildRelease1() {
    release1 = Distribution.release1();
  }

  @Test
  void aFolderPassesBothWaysAfterSigtermAndAfterAKill() {
    TestPeer peer = startRelease1();

    handOver(peer, TestPeer::stop, CURRENT, "first");
    handOver(peer, TestPeer::kill, release1, "second");
    handOver(peer, TestPeer::kill, CURRENT, "third");
    handOver(peer, TestPeer::stop, release1, "fourth");
  }

  @Test
  void aBackupPassesBothWays() {
    TestPeer first = startRelease1();
    SampleData.write(first.client(), "old");

    TestPeer second = restore(first, release1, CURRENT);
    SampleData.write(second.client(), "new");

    restore(second, CURRENT, release1);
  }

  @Test
  void tasksOfEveryStateGoOnAfterTheUpgradeOfAFolderAndOfABackup() {
    TestPeer peer = startRelease1();
    Client old = peer.client();
    SampleData.write(old, "old");
    old.configure(QueueConfig.newBuilder().setId("q").setMaxAttempts(5));
    old.push(Client.task("q", "dead").setTtlSeconds(1));
    Eventually.holds(() -> old.stats("q").getDead() == 1);
    old.pushAll(3, i -> Client.task("q", "g" + i).setGroupKey("g").setPriority(i));
    old.push(Client.task("q", "later").setTtsSeconds(3600));
    assertThat(old.consume("q", 1).next().getPayload().toStringUtf8()).isEqualTo("g0");
    old.push("q", "ready");
    String file = peers.folder().resolve("old.z4b").toString();
    succeeds(release1.z4t(peer, "backup", file));
    peer.kill();
    TestPeer restored = create(CURRENT);
    restored.launch("restore", file);
    assertThat(restored.awaitExit()).as(restored.output()).isZero();

    for (TestPeer each : List.of(peer.use(CURRENT), restored)) {
      each.start().awaitHealthy();
      succeeds(CURRENT.z4t(each, "upgrade", "-y"));
      assertGoesOnInVersion2(each);
      assertThat(each.stop()).isZero();
      each.launch("verify");
      assertThat(each.awaitExit()).as(each.output()).isZero();
    }
  }

  private static void assertGoesOnInVersion2(TestPeer peer) {
    JsonClient api = new JsonClient(peer);
    Eventually.holds(() -> peer.client().stats("q").getLeased() == 0);
    assertThat(api.count("MoveTasks", "{'queue': 'q', 'to': 'new'}")).isEqualTo(6);
    assertThat(api.count("Redrive", "{'queue': 'new', 'filter': {'error_contains': 'expired'}}"))
        .isOne();
    String later =
        api.list("tasks", "ListTasks", "{'queue': 'new', 'state': 'scheduled'}")
            .get(0)
            .getString("id");
    api.call("Reschedule", "{'reference': {'queue': 'new', 'task_id': '%s'}}", later);
    for (int i = 0; i < 6; i++) {
      api.answer("Complete", api.receive("new"), "'result': 'kept'");
    }
    assertThat(api.payloads("{'queue': 'new', 'state': 'done'}"))
        .containsExactlyInAnyOrder("dead", "g0", "g1", "g2", "later", "ready")
        .containsSubsequence("g0", "g1", "g2");

    api.call(
        "UpdateQueue", "{'queue': {'id': 'old-waiting'}, 'reset': ['paused', 'rate_per_second']}");
    long ready = peer.client().stats("old-waiting").getReady();
    assertThat(api.count("PurgeQueue", "{'queue': 'old-waiting', 'state': 'scheduled'}"))
        .isEqualTo(2);
    assertThat(peer.client().drain("old-waiting")).hasSize((int) ready);
    assertThat(api.count("DeleteQueue", "{'queue': 'old-worked'}")).isEqualTo(2);
  }

  private TestPeer create(Distribution programs) {
    return peers
        .create("Z4_SNAPSHOT_BYTES", "256KiB", "JAVA_OPTS", "-XX:TieredStopAtLevel=1")
        .use(programs);
  }

  private TestPeer startRelease1() {
    return create(release1).set("Z4_BOOTSTRAP_CLUSTER", "true").start().awaitHealthy();
  }

  /** Ends a peer amid pushes and with a task on lease, and starts other programs on its folder. */
  private static void handOver(
      TestPeer peer, Consumer<TestPeer> end, Distribution next, String sample) {
    SampleData.write(peer.client(), sample);
    List<Message> before = SampleData.read(peer.client());
    peer.client().push("leased", "held");
    Task leased = peer.client().consume("leased").next();

    try (Load load = new Load(List.of(peer), 2)) {
      load.awaitMore(300);
      end.accept(peer);
      load.close();
      load.verify(peer.use(next).start().awaitHealthy().client());
    }

    assertThat(peer.client().get(leased).getPayload()).isEqualTo(leased.getPayload());
    peer.client().count("DeleteQueue", DeleteQueueRequest.newBuilder().setQueue("leased"));
    assertHolds(peer, next, before);
  }

  private TestPeer restore(TestPeer source, Distribution from, Distribution to) {
    String file = peers.folder().resolve(source.id + ".z4b").toString();
    succeeds(from.z4t(source, "backup", file));
    TestPeer restored = create(to);
    restored.launch("restore", file);
    assertThat(restored.awaitExit()).as(restored.output()).isZero();
    assertHolds(restored.start().awaitHealthy(), to, SampleData.read(source.client()));
    return restored;
  }

  private static void assertHolds(TestPeer peer, Distribution programs, List<Message> expected) {
    assertThat(SampleData.read(peer.client())).as("under %s", programs).isEqualTo(expected);
    assertThat(peer.output()).doesNotContainIgnoringCase("damage");
    if (programs.equals(CURRENT)) {
      assertThat(peer.client().info().getVersion()).isOne();
    }
  }
}
