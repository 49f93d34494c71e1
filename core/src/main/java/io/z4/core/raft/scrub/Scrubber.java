package io.z4.core.raft.scrub;

import io.z4.core.codec.DamageException;
import io.z4.core.disk.ChecksummedFile;
import io.z4.core.disk.FileCheck;
import io.z4.core.disk.FileWork;
import io.z4.core.raft.ScrubSettings;
import io.z4.core.raft.StateMachine;
import io.z4.core.raft.checkpoint.Checkpoint;
import io.z4.core.raft.checkpoint.CheckpointFolder;
import io.z4.core.raft.context.RaftContext;
import io.z4.core.raft.log.SegmentedLog;
import io.z4.core.raft.snapshot.Checkpointer;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Reads the log, the state machine's files and the checkpoint in slow passes, one small step at a
 * time. Each step runs on the thread that would delete its file, or asks the file's owner, so a
 * file that has gone out of use is not taken for damage.
 *
 * <p>Damage halts the peer, as if a read had met it. But nobody can refill a peer that is alone, so
 * that one replaces a damaged log or checkpoint from its state, if the state is sound.
 *
 * <p>Owned by the Raft thread.
 */
public final class Scrubber {
  private static final Logger LOG = LoggerFactory.getLogger(Scrubber.class);

  /** The log is read on the Raft thread, so its steps are small. */
  private static final int LOG_STEP_BYTES = 256 << 10;

  private final RaftContext context;
  private final SegmentedLog log;
  private final CheckpointFolder checkpoints;
  private final StateMachine machine;
  private final Checkpointer checkpointer;
  private final ScrubSettings settings;

  /** What is left of this pass. A step that begins must end in {@link #stepEnded}, or halt. */
  private final Deque<FileWork> steps = new ArrayDeque<>();

  /** When the next step may begin. It is the greatest value while a step is under way. */
  private long nextMillis;

  private volatile long lastWallMillis;

  public Scrubber(
      RaftContext context,
      StateMachine machine,
      Checkpointer checkpointer,
      ScrubSettings settings) {
    this.context = context;
    log = context.raftLog();
    checkpoints = context.folder().checkpoints();
    this.machine = machine;
    this.checkpointer = checkpointer;
    this.settings = settings;
    nextMillis = settings.pauseMillis();
  }

  /** Returns when the latest pass of this run ended without a finding, or 0. For any thread. */
  public long lastWallMillis() {
    return lastWallMillis;
  }

  public void tick() {
    if (context.now() < nextMillis) {
      return;
    }
    if (steps.isEmpty()) {
      planPass();
    }
    nextMillis = Long.MAX_VALUE;
    try {
      FileWork.run(steps.remove());
    } catch (DamageException damage) {
      found(damage);
    }
  }

  /** A pass covers what there is at its start, so it ends however fast the files grow. */
  private void planPass() {
    long lastIndex = log.lastAppended();
    steps.add(() -> verifyLog(0, lastIndex));
    for (FileCheck check : machine.fileChecks()) {
      steps.add(() -> verifyOnFileThread(check));
    }
    for (Checkpoint.Part part : checkpoints.latest().parts()) {
      steps.add(() -> verifyPart(part));
    }
    steps.add(this::endPass);
  }

  private void verifyLog(long from, long to) throws IOException {
    SegmentedLog.Verified verified = log.verify(from, LOG_STEP_BYTES);
    if (verified.lastIndex() < Math.min(to, log.lastAppended())) {
      steps.addFirst(() -> verifyLog(verified.lastIndex() + 1, to));
    }
    stepEnded(verified.bytes());
  }

  private void verifyPart(Checkpoint.Part part) {
    Path folder = checkpoints.latestFolder();
    if (folder == null || !checkpoints.latest().parts().contains(part)) {
      stepEnded(0);
      return;
    }
    verifyOnFileThread(
        () -> {
          part.verify(folder);
          return part.bytes();
        });
  }

  private void endPass() throws IOException {
    Path folder = checkpoints.latestFolder();
    if (folder != null) {
      ChecksummedFile.read(folder.resolve(Checkpoint.MANIFEST));
    }
    log.verifySmallFiles();
    context.folder().mendIdentityFiles();
    lastWallMillis = System.currentTimeMillis();
    pause();
  }

  private void verifyOnFileThread(FileCheck check) {
    context.onFileThread(
        () -> {
          try {
            long bytes = check.verify();
            context.onRaftThread(() -> stepEnded(bytes));
          } catch (DamageException damage) {
            context.onRaftThread(() -> found(damage));
          }
        });
  }

  private void stepEnded(long bytes) {
    nextMillis = context.now() + bytes * 1000 / settings.bytesPerSecond();
    context.onRaftThread(this::tick);
  }

  private void pause() {
    nextMillis = context.now() + settings.pauseMillis();
  }

  private void found(DamageException damage) {
    if (!context.folder().identity().alone()) {
      throw damage;
    }
    steps.clear();
    context.onFileThread(
        () -> {
          // If the state is damaged, this halts the peer before it has changed anything.
          for (FileCheck check : machine.fileChecks()) {
            check.verify();
          }
          context.onRaftThread(() -> replaceFiles(damage));
        });
  }

  private void replaceFiles(DamageException damage) {
    LOG.error("{}. A new checkpoint replaces it; check the disk.", damage.getMessage());
    context.folder().noteDamage();
    FileWork.run(log::renewFiles);
    checkpointer.request();
    pause();
  }
}
