package io.z4.server.upgrade;

import static io.z4.server.testing.Distribution.CURRENT;
import static io.z4.server.upgrade.ClientPrograms.succeeds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeFalse;

import com.google.protobuf.Empty;
import com.google.protobuf.Message;
import io.grpc.Status;
import io.z4.core.disk.Disk;
import io.z4.core.disk.FileWork;
import io.z4.protocol.ClusterInfo;
import io.z4.protocol.Comparison;
import io.z4.protocol.PauseScheduleRequest;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.ReplicaDigest;
import io.z4.protocol.Schedule;
import io.z4.protocol.ScheduleReference;
import io.z4.protocol.Task;
import io.z4.protocol.TransferLeaderRequest;
import io.z4.protocol.client.TaskOutcome;
import io.z4.protocol.client.TaskReferences;
import io.z4.protocol.client.Z4Client;
import io.z4.server.testing.Client;
import io.z4.server.testing.Distribution;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Load;
import io.z4.server.testing.Peers;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Takes one cluster from release 1 to version 2. Starting processes is slow, so each test goes on
 * from where the one before has left the cluster.
 */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class RollingUpgradeIT {
  @RegisterExtension static final Peers PEERS = Peers.sharedProcesses();

  private boolean failed;

  @RegisterExtension
  final AfterEachCallback noteFailure = test -> failed |= test.getExecutionException().isPresent();

  private Distribution release1;
  private ClientPrograms oldClients;
  private List<TestPeer> all;
  private TestPeer a;
  private TestPeer b;
  private TestPeer c;
  private int samples;

  /** Its worker runs from the first test to the last, and is given a task after each. */
  private Z4Client workers;

  private final BlockingQueue<String> worked = new LinkedBlockingQueue<>();

  @BeforeAll
  @Timeout(value = 20, unit = TimeUnit.MINUTES)
  void formAClusterOfRelease1() throws IOException {
    release1 = Distribution.release1();
    a = createOld().set("Z4_BOOTSTRAP_CLUSTER", "true").start().awaitHealthy();
    a.set("Z4_BOOTSTRAP_CLUSTER", "false");
    b = createOld().start();
    c = createOld().start();
    a.client().add(b);
    a.client().add(c);
    all = List.of(a, b.awaitHealthy(), c.awaitHealthy());
    oldClients = new ClientPrograms(release1, PEERS.folder());
    workers = Z4Client.connect(a.address() + "," + b.address() + "," + c.address());
    workers.updateQueue(QueueConfig.newBuilder().setId("worked").setRetryMinMillis(1).build());
    workers
        .newWorker("worked")
        .start(
            attempt -> {
              worked.add(attempt.task().getId());
              return attempt.task().getPayload().isEmpty()
                  ? TaskOutcome.done()
                  : TaskOutcome.done("new");
            });
  }

  @AfterEach
  void theWorkerStillWorks() {
    if (!failed) {
      String id = workers.push("worked", new byte[0]);
      Eventually.holds(() -> worked.contains(id) && a.client().stats("worked").getLeased() == 0);
    }
  }

  @AfterAll
  void closeTheWorker() {
    if (workers != null) {
      workers.close();
    }
  }

  @BeforeEach
  void skipAfterAFailure() {
    assumeFalse(failed, "an earlier step has failed");
  }

  @Test
  @Order(1)
  void newClientsWorkWithRelease1() throws IOException {
    new ClientPrograms(CURRENT, PEERS.folder()).assertWorkWith(b);
    NewClientCalls.assertRefusedBy(b);
    NewClientCalls.assertCommandsAreRefusedBy(b);
    NewClientCalls.assertTruthfulWith(b);
    Programs.Output upgrade = CURRENT.z4t(b, "upgrade", "-y");
    assertThat(upgrade.status()).isNotZero();
    assertThat(upgrade.err()).hasLineCount(1).contains("release");
  }

  @Test
  @Order(2)
  void aNewPeerFollowsAnOldLeader() {
    underLoad(() -> restart(b, CURRENT), () -> lead(a), () -> writeSample(b));

    assertThat(b.client().info().getVersion()).isOne();
    assertThat(b.output()).containsOnlyOnce("z4t upgrade");
  }

  @Test
  @Order(3)
  void aNewFollowerKeepsWhatIsNewFromAnOldLeader() {
    lead(a);

    assertUpgradeIsRefused(b, a, c);
    NewRequests.OF_VERSION_2.assertRefusedBy(b.client());
    NewClientCalls.assertRefusedBy(b);
    NewClientCalls.assertTruthfulWith(b);
  }

  @Test
  @Order(4)
  void aNewFollowerPassesStreamsOnAsAnOldOneDoes() {
    lead(a);

    assertThat(OrdinaryStreams.transcriptThrough(b.client()))
        .containsExactlyElementsOf(OrdinaryStreams.transcriptThrough(c.client()));
  }

  @Test
  @Order(5)
  void aNewPeerTakesTheSnapshotOfAnOldLeader() {
    underLoad(() -> lead(a), () -> refill(b));
  }

  @Test
  @Order(6)
  void oldPeersFollowANewLeaderAndTakeItsSnapshot() {
    underLoad(() -> lead(b), () -> writeSample(a), () -> refill(c), () -> writeSample(c));
  }

  @Test
  @Order(7)
  void aNewLeaderStoresOnlySchedulesThatAnOldOneCanRead() {
    lead(b);
    Schedule blank = Schedule.getDefaultInstance();
    Schedule.Builder schedule =
        Schedule.newBuilder()
            .setName("respelled")
            .setTask(Client.task("respelled", ""))
            .setPaused(true)
            .setCron("*/60 9 * * SUN-THU")
            .setTimeZone("asia/jerusalem");
    b.client().call("z4.Admin/PutSchedule", schedule, blank);

    lead(a);
    var resume = PauseScheduleRequest.newBuilder().setName("respelled");
    assertThat(a.client().call("z4.Admin/PauseSchedule", resume, blank).getNextTimesList())
        .hasSize(3);
    a.client().admin("DeleteSchedule", ScheduleReference.newBuilder().setName("respelled"));
  }

  @Test
  @Order(7)
  void aNewLeaderRefusesWhatIsNew() {
    lead(b);

    assertUpgradeIsRefused(b, a, c);
    NewRequests.OF_VERSION_2.assertRefusedBy(b.client());
    NewRequests.OF_VERSION_2.assertRefusedBy(c.client());
    NewClientCalls.assertRefusedBy(b);
  }

  @Test
  @Order(8)
  void aNewLeaderThatIsKilledGoesBackToRelease1() {
    underLoad(
        () -> lead(b),
        b::kill,
        () -> b.use(release1).start().awaitHealthy(),
        () -> lead(b),
        () -> writeSample(b));
  }

  @Test
  @Order(9)
  void replacingEveryProgramLeavesNoOutcomeUnknownAndTheVersionAt1() {
    Load load =
        underLoad(
            () -> restart(a, CURRENT),
            () -> restart(b, CURRENT),
            () -> assertUpgradeIsRefused(a, c),
            () -> restart(c, CURRENT));

    assertThat(load.unknown).isEmpty();
    for (TestPeer peer : all) {
      Eventually.holds(() -> peer.client().info().getUpgradeDue());
      assertThat(peer.client().info().getVersion()).isOne();
    }
  }

  @Test
  @Order(10)
  void oldClientsWorkWithVersion1() throws IOException {
    lead(a);

    oldClients.assertWorkWith(b);
  }

  @Test
  @Order(11)
  void theUpgradeFailsNoPushAndChangesNoData() {
    List<Message> before = SampleData.read(a.client());

    Load load =
        underLoad(
            () -> succeeds(CURRENT.z4t(b, "upgrade", "-y")),
            () -> all.forEach(peer -> assertThat(peer.client().info().getVersion()).isEqualTo(2)),
            () -> assertThat(upgrade(c).getVersion()).isEqualTo(2));

    assertThat(load.rejected).isEmpty();
    assertThat(load.unknown).isEmpty();
    assertThat(SampleData.read(a.client())).isEqualTo(before);
  }

  @Test
  @Order(12)
  void version2TakesItsOwnRequestsAndRefusesLaterOnes() {
    for (TestPeer peer : all) {
      NewRequests.OF_VERSION_2.assertTakenBy(peer.client());
      NewRequests.OF_VERSION_3.assertRefusedBy(peer.client());
    }
    String id = workers.push(Client.task("worked", "with a result").setKeepSeconds(600).build());
    Task done = workers.waitFor(TaskReferences.byId("worked", id), Eventually.PATIENCE);
    assertThat(done.getResult().toStringUtf8()).isEqualTo("new");
  }

  @Test
  @Order(13)
  void oldClientsWorkWithVersion2() throws IOException {
    oldClients.assertWorkWith(b);
  }

  @Test
  @Order(14)
  void release1RefusesAnUpgradedFolderAndChangesNothing() throws IOException {
    c.kill();
    Map<Path, String> before = filesIn(c.folder);

    assertRefusesNewerData(c.use(release1));

    assertThat(filesIn(c.folder)).isEqualTo(before);
    underLoad(() -> c.use(CURRENT).start().awaitHealthy(), () -> writeSample(c));
  }

  @Test
  @Order(15)
  void release1IsNotAdmittedAfterTheUpgrade() {
    TestPeer late = createOld().start();

    Status refusal = Client.failure(() -> a.client().add(late)).getStatus();

    assertThat(refusal.getCode()).isEqualTo(Status.Code.FAILED_PRECONDITION);
    assertThat(refusal.getDescription()).contains(late.id, "newer z4");
    assertThat(a.client().members()).containsExactlyInAnyOrder(a.id, b.id, c.id);
    assertThat(late.client().info().getAppliedIndex()).isZero();
    late.kill();
  }

  @Test
  @Order(16)
  void release1RefusesABackupOfVersion2() {
    String file = PEERS.folder().resolve("version-2.z4b").toString();
    succeeds(CURRENT.z4t(a, "backup", file));
    TestPeer peer = createOld();

    assertRefusesNewerData(peer, "restore", file);

    assertThat(peer.folder).doesNotExist();
    peer.use(CURRENT).launch("restore", file);
    assertThat(peer.awaitExit()).as(peer.output()).isZero();
    assertRefusesNewerData(peer.use(release1));
  }

  private TestPeer createOld() {
    return PEERS
        .create("Z4_SNAPSHOT_BYTES", "256KiB", "JAVA_OPTS", "-XX:TieredStopAtLevel=1")
        .use(release1);
  }

  /**
   * Pushes through every peer around each step. Then nothing may be lost, and no replica differ.
   */
  private Load underLoad(Runnable... steps) {
    try (Load load = new Load(all, 1)) {
      load.awaitMore(100);
      for (Runnable step : steps) {
        step.run();
        load.awaitMore(100);
      }
      load.close();
      assertReplicasAreEqual();
      load.verify(a.client());
      return load;
    }
  }

  private void assertReplicasAreEqual() {
    List<ReplicaDigest> replicas =
        Eventually.present(
            () ->
                Optional.of(compareReplicas().getReplicasList())
                    .filter(list -> list.stream().allMatch(each -> each.getError().isEmpty())));
    assertThat(replicas)
        .hasSameSizeAs(all)
        .map(ReplicaDigest::getDigest)
        .containsOnly(replicas.get(0).getDigest());
  }

  private Comparison compareReplicas() {
    return a.client()
        .call("z4.Admin/CompareReplicas", Empty.newBuilder(), Comparison.getDefaultInstance());
  }

  private void writeSample(TestPeer through) {
    SampleData.write(through.client(), "sample" + samples++);
  }

  private static void restart(TestPeer peer, Distribution programs) {
    assertThat(peer.stop()).isZero();
    peer.use(programs).start().awaitHealthy();
  }

  private void lead(TestPeer leader) {
    var request = TransferLeaderRequest.newBuilder().setMemberId(leader.id);
    Eventually.passes(() -> leader.client().admin("TransferLeader", request));
    for (TestPeer peer : all) {
      Eventually.holds(() -> peer.client().info().getLeaderId().equals(leader.id));
      peer.awaitHealthy();
    }
  }

  /** Empties a follower's folder, so that the leader must send it a snapshot. */
  private static void refill(TestPeer peer) {
    peer.kill();
    FileWork.run(() -> Disk.delete(peer.folder));
    peer.start().awaitHealthy();
    assertThat(peer.output()).contains("Installed the snapshot");
  }

  private static ClusterInfo upgrade(TestPeer through) {
    return through
        .client()
        .call("z4.Admin/Upgrade", Empty.newBuilder(), ClusterInfo.getDefaultInstance());
  }

  private void assertUpgradeIsRefused(TestPeer through, TestPeer... older) {
    Status refusal = Client.failure(() -> upgrade(through)).getStatus();

    assertThat(refusal.getCode()).as("%s", refusal).isEqualTo(Status.Code.FAILED_PRECONDITION);
    assertThat(all)
        .filteredOn(peer -> refusal.getDescription().contains(peer.id))
        .as(refusal.getDescription())
        .containsExactly(older);
    assertThat(through.client().info().getVersion()).isOne();
  }

  private static void assertRefusesNewerData(TestPeer peer, String... arguments) {
    peer.launch(arguments);

    assertThat(peer.awaitExit()).isOne();
    assertThat(peer.output()).hasLineCount(1).contains("newer z4").doesNotContain("damage");
  }

  /** Returns the length and a hash of each file. */
  private static Map<Path, String> filesIn(Path folder) throws IOException {
    Map<Path, String> files = new TreeMap<>();
    try (Stream<Path> paths = Files.walk(folder)) {
      for (Path file : paths.filter(Files::isRegularFile).toList()) {
        files.put(file, Files.size(file) + " " + Arrays.hashCode(Files.readAllBytes(file)));
      }
    }
    return files;
  }
}
