package io.z4.core.raft;

import java.nio.file.Path;

/** The leader's log contradicts this peer's. The peer stops, and does not start on that folder. */
public final class ConflictException extends RuntimeException {
  public ConflictException(Path folder, String leader) {
    super(
        ("the committed entries in %s conflict with those of the leader %s, as happens after an"
                + " older copy of a data folder was put back on some peer; the files are kept, and"
                + " may hold confirmed tasks that the cluster has lost: move them away to rejoin"
                + " empty, and run z4 recover on them to get at those tasks")
            .formatted(folder, leader));
  }
}
