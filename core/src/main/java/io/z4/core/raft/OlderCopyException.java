package io.z4.core.raft;

import java.nio.file.Path;

/** The data folder lacks entries that it has synced before. The next start sets it aside. */
public final class OlderCopyException extends RuntimeException {
  public OlderCopyException(Path folder, long lastIndex, String witness, long reachedIndex) {
    super(
        "%s is an older copy: its log ends at entry %d, and %s knows that it once had entry %d"
            .formatted(folder, lastIndex, witness, reachedIndex));
  }
}
