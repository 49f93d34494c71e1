package io.z4.core.raft.node;

import io.z4.core.codec.DamageException;
import io.z4.core.disk.FileWork;
import io.z4.core.raft.ConflictException;
import io.z4.core.raft.Guard;
import io.z4.core.raft.OlderCopyException;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.folder.DataFolder;
import java.io.IOException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;

/**
 * Halts the peer at the first failure on any of its threads. A peer whose sync or apply failed does
 * not know its state, so it does nothing more. Thread-safe.
 */
final class FailStop {
  private final DataFolder folder;
  private final RaftEnvironment environment;
  private final Consumer<Throwable> onHalt;
  private final AtomicBoolean halted = new AtomicBoolean();

  FailStop(DataFolder folder, RaftEnvironment environment, Consumer<Throwable> onHalt) {
    this.folder = folder;
    this.environment = environment;
    this.onHalt = onHalt;
  }

  /** Does the work, unless the peer has halted. */
  void run(FileWork work) {
    try {
      if (!halted.get()) {
        work.perform();
      }
    } catch (IOException | RuntimeException | Error failure) {
      if (environment.guards(Guard.HALT_ON_FAILURE) && halted.compareAndSet(false, true)) {
        markFolder(failure);
        onHalt.accept(failure);
      }
    }
  }

  boolean hasHalted() {
    return halted.get();
  }

  /** Tells the next start of a failure that lies in the data. */
  private void markFolder(Throwable failure) {
    try {
      if (failure instanceof DamageException damage) {
        folder.markDamaged(damage);
      } else if (failure instanceof OlderCopyException older) {
        folder.markOlderCopy(older);
      } else if (failure instanceof ConflictException conflict) {
        folder.markConflict(conflict);
      }
    } catch (IOException e) {
      failure.addSuppressed(e);
    }
  }
}
