package io.z4.server;

import io.z4.core.codec.DamageException;
import io.z4.core.codec.MalformedException;
import io.z4.core.disk.Disk;
import io.z4.core.disk.Syncer;
import io.z4.core.queue.read.TableAudit;
import io.z4.core.raft.StartException;
import io.z4.core.raft.folder.FolderVerifier;
import io.z4.core.replica.Replica;
import io.z4.core.store.Snapshot;
import io.z4.server.config.PeerSettings;
import io.z4.server.leader.RaftEventBridge;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** The {@code z4 verify} command. */
final class Verify {
  private Verify() {}

  /** Returns what to tell the operator, or throws {@link DamageException}. */
  static String run(PeerSettings settings) {
    Path root = settings.raft().dataFolder();
    if (!Files.isDirectory(root)) {
      throw new StartException(root + " does not exist; set Z4_DATA_DIR");
    }
    try {
      Path scratch = Files.createTempDirectory(root, "verify-");
      try {
        return check(root, scratch);
      } finally {
        Disk.delete(scratch);
      }
    } catch (IOException | UncheckedIOException e) {
      throw new StartException("cannot verify " + root + ": " + e);
    }
  }

  private static String check(Path root, Path scratch) throws IOException {
    // The bridge is never opened, so it discards the replica's events.
    Replica replica =
        new Replica(
            scratch.resolve("store"),
            new Disk(Syncer.real(), () -> false),
            () -> {},
            new RaftEventBridge());
    try {
      FolderVerifier.Report log = FolderVerifier.run(root, scratch, replica);
      TableAudit.Report state;
      try (Snapshot snapshot = replica.snapshot()) {
        state = TableAudit.of(snapshot);
      }
      if (!state.findings().isEmpty()) {
        throw new MalformedException(String.join("; ", state.findings()));
      }
      return "%s is sound: peer %s, a checkpoint at entry %d, a log up to entry %d; as of entry %d, %d tasks in %d queues"
          .formatted(
              root,
              log.peerId(),
              log.checkpointIndex(),
              log.lastIndex(),
              log.committedIndex(),
              state.tasks(),
              state.queues());
    } catch (MalformedException e) {
      throw new DamageException(root.resolve("checkpoints"), e.getMessage());
    } finally {
      replica.close();
    }
  }
}
