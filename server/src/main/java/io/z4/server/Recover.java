package io.z4.server;

import io.z4.core.disk.Disk;
import io.z4.core.disk.Syncer;
import io.z4.core.queue.command.Batch;
import io.z4.core.queue.model.Micros;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.StartException;
import io.z4.core.raft.folder.Recovery;
import io.z4.server.config.PeerSettings;
import java.io.IOException;
import java.io.UncheckedIOException;

/** The {@code z4 recover} command. */
final class Recover {
  private Recover() {}

  /** Returns what to tell the operator. */
  static String run(PeerSettings settings) {
    Recovery.Report report;
    try {
      report =
          Recovery.run(
              settings.raft(), RaftEnvironment.offline(new Disk(Syncer.real(), () -> false)));
    } catch (IOException | UncheckedIOException e) {
      throw new StartException("cannot recover " + settings.raft().dataFolder() + ": " + e);
    }
    String time =
        report
            .lastEntry()
            .map(entry -> ", written at " + Micros.toInstant(Batch.decode(entry).nowMicros()))
            .orElse("");
    return """
    %s is now a new cluster of one. Dropped members: %s.
    Its data ends with log entry %d%s.
    Whatever the old cluster confirmed after that is lost: such pushes are gone, and
    tasks that were acked or deleted after it come back.
    %d entries that it did not know to be confirmed now count as confirmed.
    Start it as before. Any other peer needs an empty data folder to join it.\
    """
        .formatted(
            report.peerId(),
            report.dropped().isEmpty() ? "none" : String.join(", ", report.dropped()),
            report.lastIndex(),
            time,
            report.unconfirmedEntries());
  }
}
