package io.z4.core.simulation;

import io.z4.core.raft.transport.Frame;
import java.util.List;
import org.jgroups.protocols.raft.AppendEntriesRequest;
import org.jgroups.protocols.raft.LogEntries;
import org.jgroups.protocols.raft.LogEntry;

/** A frame on the simulated network. */
public final class Packet {
  public final SimPeer from;
  public final SimPeer to;
  public final byte[] bytes;
  private Frame frame;

  Packet(SimPeer from, SimPeer to, byte[] bytes) {
    this.from = from;
    this.to = to;
    this.bytes = bytes;
  }

  Frame frame() {
    if (frame == null) {
      frame = Frame.decode(bytes, bytes.length, Integer.MAX_VALUE);
    }
    return frame;
  }

  /** The signal, or the header of the library's message. */
  public Object content() {
    return frame().peerMessage() == null
        ? Frame.headerOf(frame().message())
        : frame().peerMessage();
  }

  public boolean is(Class<?> kind) {
    return kind.isInstance(content());
  }

  public List<LogEntry> entries() {
    return is(AppendEntriesRequest.class)
        ? List.of(frame().message().<LogEntries>getObject().toArray())
        : List.of();
  }

  public boolean hasEntries() {
    return !entries().isEmpty();
  }
}
