package io.z4.core.simulation;

import io.z4.core.disk.FileWork;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.RaftSettings;
import io.z4.core.raft.ScrubSettings;
import io.z4.core.raft.StateMachine;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.cluster.PeerStatus;
import io.z4.core.raft.cluster.Program;
import io.z4.core.raft.folder.DataFolder;
import io.z4.core.raft.handshake.PeerAccess;
import io.z4.core.raft.log.SegmentedLog;
import io.z4.core.raft.node.GuardedRaft;
import io.z4.core.raft.node.RaftPeer;
import java.net.InetAddress;
import java.util.ArrayDeque;
import java.util.SplittableRandom;
import java.util.UUID;
import java.util.function.IntUnaryOperator;

/**
 * One machine of a {@link SimCluster}: a disk, and the real peer that runs on it while it is up.
 */
public final class SimPeer implements RaftPeer.Listener {
  /** What runs in the process beside Raft, on a thread of its own. */
  public interface Server {
    /** Gives its thread time. */
    void step();

    void statusChanged();

    /** Passes leadership on to a member, or with no id to any. */
    void handOver(String id);

    /** Begins to end the process in good order. */
    void stop();

    /** The process has ended. */
    void killed();
  }

  private static final long EPOCH_MICROS = 1_800_000_000_000_000L;

  public final String id;
  public final SimDisk disk;
  public Endpoint address;

  /** What it runs from its next start on. */
  public Program program = Program.THIS;

  /** How it scrubs from its next start on. */
  public ScrubSettings scrub = ScrubSettings.DEFAULT;

  /** While true, the process gets no time, and packets wait for it. */
  public boolean paused;

  public boolean applyThreadStalled;
  public boolean fileThreadStalled;
  public boolean diskIsLow;

  /** The chance that one of its threads gets no time in a step. */
  double sluggishness;

  /** How far its steady clock has leapt ahead of the cluster's. */
  public long leapMillis;

  /** How far its time of day is off, either way. */
  long skewMillis;

  private final SimCluster cluster;
  private final ArrayDeque<Runnable> applyWork = new ArrayDeque<>();
  private final ArrayDeque<Runnable> fileWork = new ArrayDeque<>();
  private DataFolder folder;
  private SimTransport transport;
  private StateMachine machine;
  private RaftPeer peer;
  private Server server;
  private Throwable haltCause;
  private boolean powered = true;
  private long turnedMillis;

  SimPeer(SimCluster cluster, String id, SimDisk disk) {
    this.disk = disk;
    this.cluster = cluster;
    this.id = id;
    address = new Endpoint(id, 6356);
  }

  public RaftSettings settings() {
    return new RaftSettings(
        disk.root().resolve("data"),
        id,
        InetAddress.getLoopbackAddress(),
        address.port(),
        address,
        6355,
        3306,
        cluster.rules.checkpointBytes(),
        scrub,
        PeerAccess.OPEN);
  }

  RaftEnvironment newEnvironment() {
    return new RaftEnvironment(
        program,
        this::steadyMillis,
        new SplittableRandom(cluster.random.nextLong()),
        disk.disk(),
        () -> diskIsLow,
        applyWork::add,
        fileWork::add,
        cluster.rules.messageBytes(),
        RaftEnvironment.FULL_BUFFER_BYTES,
        cluster.rules.disabled());
  }

  /** If the start fails, the peer stays down, and {@link #haltCause} says why. */
  public void start() {
    RaftEnvironment host = newEnvironment();
    RaftSettings settings = settings();
    powered = true;
    haltCause = null;
    transport = new SimTransport((to, frame) -> cluster.send(this, to, frame));
    machine = cluster.machines.apply(this);
    try {
      folder = new DataFolder(settings.dataFolder(), id, settings.segmentBytes(), host, true);
      peer = new RaftPeer(settings, folder, host, transport, machine, this);
    } catch (Exception e) {
      haltCause = e;
      kill();
      return;
    }
    server = cluster.servers.apply(this);
  }

  /** Ends the process at once. What it wrote stays in the page cache. */
  public void kill() {
    if (folder != null) {
      FileWork.run(folder::close);
      machine.close();
    }
    if (server != null) {
      server.killed();
    }
    server = null;
    folder = null;
    peer = null;
    paused = false;
    applyWork.clear();
    fileWork.clear();
  }

  /** See {@link SimDisk#losePower(IntUnaryOperator)}. */
  public void losePower(IntUnaryOperator pick) {
    kill();
    powered = false;
    disk.losePower(pick);
  }

  /** Loses all that was not synced, and starts again. */
  public void reboot() {
    losePower(bound -> 0);
    start();
  }

  /** Starts again with an empty disk. */
  public void wipe() {
    kill();
    disk.wipe();
    start();
  }

  /** Starts again with what its disk held earlier. */
  public void putBack(SimDisk.Copy copy) {
    kill();
    disk.putBack(copy);
    start();
  }

  void step() {
    if (peer == null || paused) {
      return;
    }
    boolean due =
        raft().processingQueueSize() > 0
            || cluster.nowMillis() - turnedMillis >= GuardedRaft.TICK_MILLIS;
    if (due && getsTime()) {
      turn();
    }
    if (!applyThreadStalled) {
      work(applyWork);
    }
    if (!fileThreadStalled) {
      work(fileWork);
    }
    if (haltCause != null) {
      kill();
    } else {
      server.step();
    }
  }

  private void turn() {
    turnedMillis = cluster.nowMillis();
    try {
      raft().turn(0);
    } catch (InterruptedException e) {
      throw new IllegalStateException(e);
    }
    if (haltCause == null) {
      cluster.afterTurn.accept(this);
    }
  }

  /** Lets a stalled apply thread do one piece of work. */
  public void applyOnce() {
    applyWork.remove().run();
  }

  private void work(ArrayDeque<Runnable> thread) {
    while (!thread.isEmpty() && getsTime()) {
      thread.remove().run();
    }
  }

  /** Whether one of its threads may do one more piece of work in this step. */
  public boolean getsTime() {
    return sluggishness == 0 || cluster.random.nextDouble() >= sluggishness;
  }

  public long steadyMillis() {
    return cluster.nowMillis() + leapMillis;
  }

  /** Returns its time of day. */
  public long nowMicros() {
    return EPOCH_MICROS + 1000 * (cluster.nowMillis() + skewMillis);
  }

  /** Whether it has applied its whole log, and neither Raft nor the apply thread has work. */
  public boolean isIdle() {
    return raft().processingQueueSize() == 0
        && applyWork.isEmpty()
        && peer.appliedIndex() == log().lastAppended();
  }

  public boolean isUp() {
    return peer != null;
  }

  boolean refusesConnections() {
    return peer == null && powered;
  }

  public boolean leads() {
    return peer != null && raft().isLeader();
  }

  /** Why it stopped by itself, or null. */
  public Throwable haltCause() {
    return haltCause;
  }

  public RaftPeer peer() {
    return peer;
  }

  public GuardedRaft raft() {
    return peer.raft();
  }

  public SegmentedLog log() {
    return folder.log();
  }

  public PeerStatus status() {
    return peer.status();
  }

  public long term() {
    return raft().currentTerm();
  }

  public UUID folderId() {
    return folder.identity().folder();
  }

  public StateMachine machine() {
    return machine;
  }

  /** Returns null while the peer is down. */
  public Server server() {
    return server;
  }

  SimTransport transport() {
    return transport;
  }

  @Override
  public void statusChanged(PeerStatus status) {
    if (server != null) {
      server.statusChanged();
    }
  }

  @Override
  public void halted(Throwable cause) {
    haltCause = cause;
  }

  @Override
  public String toString() {
    return id;
  }
}
