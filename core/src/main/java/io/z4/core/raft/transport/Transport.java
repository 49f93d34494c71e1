package io.z4.core.raft.transport;

import io.z4.core.codec.ByteWriter;
import io.z4.core.raft.cluster.Endpoint;

/**
 * The bottom of the stack. It may lose, repeat and reorder frames. It passes each one that arrives
 * up as a {@link org.jgroups.BytesMessage}, on any thread, and may use the message's array again
 * afterwards.
 */
public interface Transport {
  /** Queues or drops the frame, and never blocks. */
  void send(Endpoint to, ByteWriter frame);

  /** Drops the connection and what waits for it; the next frame resolves the name again. */
  void reconnect(Endpoint to);

  /** The transport passes this up, as a user-defined event, when nothing listens at an address. */
  record ConnectionRefused(Endpoint address) {}
}
