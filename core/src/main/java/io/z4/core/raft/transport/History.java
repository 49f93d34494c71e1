package io.z4.core.raft.transport;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.raft.checkpoint.TermHistory;
import org.jspecify.annotations.Nullable;

/**
 * What the sender of a frame remembers, so that the recipient can check its own log against that
 * before it acts on the frame.
 *
 * @param terms those of the sender's log
 * @param recipientReached a committed entry that the recipient's data folder is known to have
 *     synced
 */
public record History(TermHistory terms, long recipientReached) {
  void write(ByteWriter out) {
    terms.write(out);
    out.number(recipientReached);
  }

  /** Returns null if no bytes are left. */
  static @Nullable History read(ByteReader in) {
    return in.remaining() == 0 ? null : new History(TermHistory.read(in), in.number());
  }
}
