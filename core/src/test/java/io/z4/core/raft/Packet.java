package io.z4.core.raft;

import java.util.List;
import org.jgroups.protocols.raft.AppendEntriesRequest;
import org.jgroups.protocols.raft.LogEntries;
import org.jgroups.protocols.raft.LogEntry;

/** A frame on the simulated network. */
final class Packet {
  final SimPeer from;
  final SimPeer to;
  final byte[] bytes;
  private Frame frame;

  Packet(SimPeer from, SimPeer to, byte[] bytes) {
    this.from = from;
    this.to = to;
    this.bytes = bytes;
  }

  Frame frame() {
    if (frame == null) {
      frame = Frame.decode(bytes);
    }
    return frame;
  }

  /** The signal, or the header of the library's message. */
  Object content() {
    return frame().signal() == null ? Frame.headerOf(frame().message()) : frame().signal();
  }

  boolean is(Class<?> kind) {
    return kind.isInstance(content());
  }

  List<LogEntry> entries() {
    return is(AppendEntriesRequest.class)
        ? List.of(frame().message().<LogEntries>getObject().toArray())
        : List.of();
  }

  boolean hasEntries() {
    return !entries().isEmpty();
  }
}
