package io.z4.core.raft;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.codec.DamageException;
import io.z4.core.disk.Disk;
import io.z4.core.disk.FileWork;
import io.z4.core.queue.MemoryTables;
import io.z4.core.queue.RandomBatches;
import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskState;
import io.z4.core.raft.node.GuardedRaft;
import io.z4.core.replica.Replica;
import io.z4.core.simulation.SimCluster;
import io.z4.core.simulation.SimDisk;
import io.z4.core.simulation.SimPeer;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.IntUnaryOperator;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * One peer with the real Xodus, on real files. Killing a process keeps the page cache, so this
 * takes away by itself what was not synced: of the store, the checkpoints and the log.
 */
class StorePowerLossTest implements Replica.Listener {
  private static final int PAYLOAD_BYTES = 400_000;

  /** Enough to fill some of the store's files, which checkpoints share with it. */
  private static final int BACKLOG = 15;

  /** The first has the large tasks, and the others get every kind of command. */
  private static final List<String> QUEUES = List.of("q", "rules", "more rules");

  private final SimCluster cluster =
      new SimCluster(1, new SimCluster.Rules(2 << 20, 1 << 20, Set.of()), this::replica);
  private final ArrayDeque<Task> stored = new ArrayDeque<>();
  private final List<Task> removed = new ArrayList<>();
  private final RandomBatches extras = new RandomBatches(cluster.random, QUEUES.subList(1, 3));

  /** Has applied what the peer has confirmed. The peer may also have the batches that follow. */
  private final QueueMachine reference = new QueueMachine(new MemoryTables());

  private final List<Batch> unconfirmed = new ArrayList<>();
  private long batches;
  private int backlog = BACKLOG;
  private SimPeer peer;
  private long ledTerm;
  private Outcome outcome;

  @BeforeEach
  void found(@TempDir Path root) {
    peer = cluster.addMachine("a", new SimDisk(root));
    peer.start();
    reference.useVersion(2);
    var unused = peer.peer().bootstrap();
    assertThat(cluster.comesTrue(1000, () -> ledTerm != 0)).isTrue();
  }

  @AfterEach
  void release() {
    peer.kill();
    peer.disk.wipe();
  }

  @Test
  void nothingConfirmedIsLostJustAfterTheLogWasCut() {
    for (int round = 0; round < 5; round++) {
      workUntilTheLogIsCut();
      // The worst case: the deletion of the old segments has reached the disk, and nothing else.
      FileWork.run(() -> peer.disk.sync(peer.settings().dataFolder().resolve("log")));
      losePowerAndCheck(bound -> 0);
    }
  }

  @Test
  void nothingConfirmedIsLostAtAnySyncOfACheckpoint() {
    for (int i = 0; i < BACKLOG; i++) {
      work();
    }
    for (int sync = 1; sync <= 8; sync++) {
      while (!peer.raft().checkpointer().isBuilding()) {
        peer.fileThreadStalled = true;
        work();
      }
      peer.disk.failSync(sync);
      peer.fileThreadStalled = false;
      while (peer.isUp()) {
        work();
      }
      losePowerAndCheck(cluster.random::nextInt);
    }
  }

  @Test
  void checkpointWhoseFilesWereNotSyncedIsFoundOut() {
    peer.disk.ignoreSyncs(path -> path.toString().endsWith(".xd"));
    workUntilTheLogIsCut();
    peer.reboot();
    assertThat(peer.haltCause()).isInstanceOf(DamageException.class).hasMessageContaining(".xd");
  }

  /** Without hard links, the store and the checkpoint each have a copy of every file. */
  @Test
  void checkpointDoesNotAdoptADamagedFileThatItDoesNotShare() throws IOException {
    fillFilesWithoutGarbage();
    workUntilTheLogIsCut();
    Path folder = peer.settings().dataFolder();
    Path file = Disk.list(folder.resolve("store")).get(0);
    byte[] content = Files.readAllBytes(file);
    content[content.length / 2] ^= 1;
    Files.delete(file);
    Files.write(file, content);

    for (int i = 0; i < BACKLOG && peer.isUp(); i++) {
      work();
    }

    assertThat(peer.haltCause())
        .isInstanceOf(DamageException.class)
        .hasMessageStartingWith(file.toString());
    losePowerAndCheck(bound -> 0);
  }

  @Test
  void lonePeerThatHasNoSoundCopyKeepsServingAndAdoptsNoDamage() throws IOException {
    fillFilesWithoutGarbage();
    cluster.comesTrue(20_000, () -> false);
    Path folder = peer.settings().dataFolder();
    Path checkpoint = Disk.list(folder.resolve("checkpoints")).get(0);
    Path shared = Disk.list(folder.resolve("store")).get(0);
    assertThat(Files.isSameFile(shared, checkpoint.resolve(shared.getFileName()))).isTrue();
    assertThat(shared.toFile().setWritable(true)).isTrue();
    Files.write(shared, new byte[] {-1, -1, -1, -1}, StandardOpenOption.WRITE);

    cluster.comesTrue(2 * ScrubSettings.DEFAULT.pauseMillis(), () -> !peer.isUp());

    assertThat(peer.haltCause()).isNull();
    assertThat(peer.raft().folder().lastDamageMillis()).isPositive();
    assertThat(Disk.list(folder.resolve("checkpoints"))).containsExactly(checkpoint);
    workUntilTheLogIsCut();
    assertThat(find(stored.getLast())).isEqualTo(stored.getLast());
    peer.kill();
    peer.start();
    assertThat(peer.haltCause())
        .isInstanceOf(DamageException.class)
        .hasMessageContaining(shared.getFileName() + " is damaged");
  }

  /** No task is removed from now on, so that the store's collector deletes no file. */
  private void fillFilesWithoutGarbage() {
    backlog = Integer.MAX_VALUE;
    for (int i = 0; i < 2 * BACKLOG; i++) {
      work();
    }
  }

  private void workUntilTheLogIsCut() {
    long first = peer.log().firstAppended();
    while (peer.log().firstAppended() == first) {
      work();
    }
  }

  /** Pushes a task, removes the oldest once there is a backlog, and adds random commands. */
  private void work() {
    byte[] payload = new byte[PAYLOAD_BYTES];
    cluster.random.nextBytes(payload);
    long now = 1_800_000_000_000_000L + ++batches * 500_000;
    var options =
        new PushOptions("", 0, "", 0, "batch " + batches, false, 0, "", "", List.of(), false);
    List<Command> commands = new ArrayList<>();
    commands.add(
        new Command.Push(
            "q",
            Body.of(Map.of(), ByteBuffer.wrap(payload)),
            null,
            batches % 2 * Micros.LATEST,
            options));
    Stream.generate(() -> extras.command(reference, 2, now)).limit(30).forEach(commands::add);
    Task oldest = stored.size() < backlog ? null : stored.remove();
    if (oldest != null) {
      commands.add(new Command.Remove("q", oldest.id()));
    }
    outcome = null;
    Batch batch = new Batch(batches, now, commands);
    unconfirmed.add(batch);
    peer.peer().propose(ledTerm, batch.encode(2), () -> {});
    cluster.comesTrue(GuardedRaft.TICK_MILLIS, () -> false);
    if (outcome != null) {
      assertThat(outcome.results()).isEqualTo(reference.apply(unconfirmed.remove(0)).results());
      stored.add(((Result.Pushed) outcome.results().get(0)).task());
      if (oldest != null) {
        removed.add(oldest);
      }
    }
  }

  private void losePowerAndCheck(IntUnaryOperator pick) {
    peer.losePower(pick);
    ledTerm = 0;
    peer.start();
    cluster.comesTrue(1000, () -> ledTerm != 0);
    assertThat(peer.haltCause()).isNull();
    assertThat(stored).isNotEmpty().allMatch(task -> task.equals(find(task)));
    assertThat(removed).allMatch(task -> find(task) == null);
    Replica replica = (Replica) peer.machine();
    unconfirmed.stream()
        .filter(
            batch ->
                replica.read(queues -> queues.idOfKey("q", "batch " + batch.proposal())) != null)
        .forEach(reference::apply);
    unconfirmed.clear();
    assertThat(replica.read(StorePowerLossTest::otherTasks))
        .isNotEmpty()
        .isEqualTo(otherTasks(reference));
  }

  private static List<Task> otherTasks(QueueMachine queues) {
    return QUEUES.stream()
        .skip(1)
        .flatMap(
            queue ->
                queues
                    .tasks(
                        queue,
                        EnumSet.allOf(TaskState.class),
                        TaskFilter.ALL,
                        TaskCursor.START,
                        1000)
                    .tasks()
                    .stream())
        .toList();
  }

  private Task find(Task task) {
    return ((Replica) peer.machine()).read(queues -> queues.task("q", task.id()));
  }

  private StateMachine replica(SimPeer owner) {
    return new Replica(
        owner.settings().dataFolder().resolve("store"), owner.disk.disk(), () -> {}, this);
  }

  @Override
  public void lead(long term) {
    ledTerm = term;
  }

  @Override
  public void applied(long index, Outcome applied) {
    outcome = applied;
  }

  @Override
  public void follow() {
    ledTerm = 0;
  }
}
