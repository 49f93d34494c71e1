package io.z4.core.raft.scrub;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.z4.core.codec.DamageException;
import io.z4.core.disk.ChecksummedFile;
import io.z4.core.disk.Disk;
import io.z4.core.disk.FileCheck;
import io.z4.core.disk.FileWork;
import io.z4.core.raft.ScrubSettings;
import io.z4.core.raft.StateDamageException;
import io.z4.core.raft.StateMachine;
import io.z4.core.raft.checkpoint.Checkpoint;
import io.z4.core.raft.checkpoint.CheckpointFolder;
import io.z4.core.raft.context.RaftContext;
import io.z4.core.raft.log.SegmentedLog;
import io.z4.core.raft.snapshot.Checkpointer;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Reads the log, the state machine's files and the checkpoint in slow passes, one small step at a
 * time. Each step runs on the thread that would delete its file, or asks the file's owner, so a
 * file that has gone out of use is not taken for damage.
 *
 * <p>A peer has its data twice: as the state, and as the checkpoint with the log. After a finding
 * the pass begins again at full speed, and its end decides which of the two can replace the other.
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

  // The first findings of this pass: in the state, and in the files that a start reads.
  private @Nullable DamageException stateDamage;
  private @Nullable DamageException durableDamage;

  /** Why this pass has left a file out, if it has. It then shows neither copy to be sound. */
  private @Nullable IOException skipped;

  private boolean passing;

  /** Whether this pass has begun again after a finding. */
  private boolean hurrying;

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
    if (!passing) {
      planPass();
    }
    nextMillis = Long.MAX_VALUE;
    FileWork step = steps.poll();
    if (step == null) {
      endPass();
      return;
    }
    try {
      step.perform();
    } catch (DamageException damage) {
      foundInDurableFiles(damage);
    } catch (IOException e) {
      skipStep(e);
    }
  }

  /** A pass covers what there is at its start, so it ends however fast the files grow. */
  private void planPass() {
    passing = true;
    steps.clear();
    stateDamage = null;
    durableDamage = null;
    skipped = null;
    long lastIndex = log.lastAppended();
    steps.add(() -> verifyLog(0, lastIndex));
    for (FileCheck check : machine.fileChecks()) {
      steps.add(() -> verifyOnFileThread(check, this::foundInState));
    }
    for (Checkpoint.Part part : checkpoints.latest().parts()) {
      steps.add(() -> verifyPart(part));
    }
    steps.add(this::verifySmallFiles);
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
        },
        this::foundInDurableFiles);
  }

  private void verifySmallFiles() throws IOException {
    context.folder().mendIdentityFiles();
    Path folder = checkpoints.latestFolder();
    if (folder != null) {
      ChecksummedFile.read(folder.resolve(Checkpoint.MANIFEST));
    }
    log.verifySmallFiles();
    stepEnded(0);
  }

  private void verifyOnFileThread(FileCheck check, Consumer<DamageException> onDamage) {
    context.onFileThread(
        () -> {
          try {
            long bytes = check.verify();
            context.onRaftThread(() -> stepEnded(bytes));
          } catch (DamageException damage) {
            context.onRaftThread(() -> onDamage.accept(damage));
          } catch (IOException e) {
            context.onRaftThread(() -> skipStep(e));
          } catch (UncheckedIOException e) {
            context.onRaftThread(() -> skipStep(requireNonNull(e.getCause())));
          }
        });
  }

  private void stepEnded(long bytes) {
    nextMillis = context.now() + (hurrying ? 0 : bytes * 1000 / settings.bytesPerSecond());
    context.onRaftThread(this::tick);
  }

  /** A file may fail to open for a passing reason, such as a lack of file descriptors. */
  private void skipStep(IOException failure) {
    if (!Disk.isFailureToOpen(failure)) {
      throw new UncheckedIOException(failure);
    }
    skipped = failure;
    stepEnded(0);
  }

  private void foundInState(DamageException damage) {
    stateDamage = requireNonNullElse(stateDamage, damage);
    hurry();
  }

  private void foundInDurableFiles(DamageException damage) {
    durableDamage = requireNonNullElse(durableDamage, damage);
    hurry();
  }

  /** A file that was sound earlier in the pass may be the one that is damaged now. */
  private void hurry() {
    if (!hurrying) {
      hurrying = true;
      planPass();
    }
    stepEnded(0);
  }

  private void endPass() {
    if (stateDamage != null && durableDamage != null) {
      if (!context.folder().identity().alone()) {
        throw stateDamage;
      }
      keepServing(stateDamage);
    } else if (skipped != null) {
      LOG.warn("The scrub could not open a file, and will try again: {}", skipped.toString());
      DamageException damage = stateDamage == null ? durableDamage : stateDamage;
      if (damage != null) {
        LOG.error("{}. It stays until a scrub has read all files.", damage.getMessage());
        context.folder().noteDamage();
      }
    } else if (stateDamage != null) {
      throw new StateDamageException(stateDamage);
    } else if (durableDamage != null) {
      replaceDurableFiles(durableDamage);
    } else {
      lastWallMillis = System.currentTimeMillis();
    }
    passing = false;
    hurrying = false;
    nextMillis = context.now() + settings.pauseMillis();
  }

  /** The damage may be in garbage, and a read that does meet it still halts the peer. */
  private void keepServing(DamageException damage) {
    LOG.error(
        "{}. There is no sound copy, so this peer would not start again. Do not restart it: run"
            + " z4t backup now, and restore that on a sound disk.",
        damage.getMessage());
    context.folder().noteDamage();
  }

  /**
   * The damaged files stay until all entries so far are applied and in a checkpoint. If one of
   * those has to be read from a damaged record before then, that read halts the peer.
   */
  private void replaceDurableFiles(DamageException damage) {
    LOG.error("{}. A new checkpoint replaces it; check the disk.", damage.getMessage());
    context.folder().noteDamage();
    FileWork.run(log::renewFiles);
    checkpointer.replaceLog();
  }
}
