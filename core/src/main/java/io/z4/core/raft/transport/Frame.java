package io.z4.core.raft.transport;

import static java.util.Objects.requireNonNull;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.MalformedException;
import io.z4.core.disk.FileWork;
import io.z4.core.raft.cluster.JGroupsAddresses;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.Program;
import java.io.IOException;
import java.util.List;
import java.util.UUID;
import java.util.function.Supplier;
import org.jgroups.BytesMessage;
import org.jgroups.Message;
import org.jgroups.ObjectMessage;
import org.jgroups.protocols.raft.AppendEntriesRequest;
import org.jgroups.protocols.raft.AppendEntriesResponse;
import org.jgroups.protocols.raft.InstallSnapshotRequest;
import org.jgroups.protocols.raft.LogEntries;
import org.jgroups.protocols.raft.LogEntry;
import org.jgroups.protocols.raft.RaftHeader;
import org.jgroups.protocols.raft.election.VoteRequest;
import org.jgroups.protocols.raft.election.VoteResponse;
import org.jgroups.util.ByteArrayDataInputStream;
import org.jgroups.util.ByteArrayDataOutputStream;
import org.jspecify.annotations.Nullable;

/**
 * One message on the wire, with who sent it and whom it is for, under a CRC32C. It holds a {@link
 * PeerMessage} or a message of jgroups-raft. Decoding creates only the classes named here, so a
 * sender cannot make it load others.
 *
 * <p>The program and the history follow a peer message or a header, where release 1 stops reading.
 *
 * @param version the cluster version that is needed to read it. It is above 1 only for a leader's
 *     entries and snapshots, so that an older program drops those and still answers all else.
 * @param cluster the id of the sender's cluster, or null if it is in none
 * @param program the sender's, if this holds a peer message
 * @param history the sender's, if the recipient is to check it
 */
public record Frame(
    int version,
    @Nullable UUID cluster,
    Member sender,
    UUID recipient,
    @Nullable PeerMessage peerMessage,
    @Nullable Program program,
    @Nullable Message message,
    @Nullable History history) {

  public static final short RAFT_PROTOCOL = 521;
  public static final short ELECTION_PROTOCOL = 520;

  /** A header's place in this list is its kind on the wire. */
  private static final List<HeaderKind> KINDS =
      List.of(
          new HeaderKind(AppendEntriesRequest.class, AppendEntriesRequest::new, RAFT_PROTOCOL),
          new HeaderKind(AppendEntriesResponse.class, AppendEntriesResponse::new, RAFT_PROTOCOL),
          new HeaderKind(InstallSnapshotRequest.class, InstallSnapshotRequest::new, RAFT_PROTOCOL),
          new HeaderKind(VoteRequest.class, VoteRequest::new, ELECTION_PROTOCOL),
          new HeaderKind(VoteResponse.class, VoteResponse::new, ELECTION_PROTOCOL));

  private record HeaderKind(Class<?> type, Supplier<RaftHeader> create, short protocol) {}

  public static RaftHeader headerOf(Message message) {
    RaftHeader header = message.getHeader(RAFT_PROTOCOL);
    return header == null ? message.getHeader(ELECTION_PROTOCOL) : header;
  }

  /** Large entries are not copied, so the frames for all followers share them. */
  ByteWriter encode() {
    ByteWriter out = new ByteWriter(512).oneByte(version).flag(cluster != null);
    if (cluster != null) {
      out.uuid(cluster);
    }
    sender.write(out);
    out.uuid(recipient).flag(peerMessage != null);
    if (peerMessage != null) {
      peerMessage.write(out);
      requireNonNull(program).write(out);
      writeHistory(out);
    } else {
      write(requireNonNull(message), out);
    }
    return out.checksum();
  }

  /**
   * Decodes the first {@code length} bytes, and keeps no reference to the array. A frame of a
   * version above {@code highestVersion} is decoded without its content.
   */
  public static Frame decode(byte[] bytes, int length, int highestVersion) {
    ByteReader in = ByteReader.ofSealed(bytes, length);
    int version = in.oneByte();
    UUID cluster = in.flag() ? in.uuid() : null;
    Member sender = Member.read(in);
    UUID recipient = in.uuid();
    if (version > highestVersion) {
      return new Frame(version, cluster, sender, recipient, null, null, null, null);
    } else if (in.flag()) {
      PeerMessage peerMessage = PeerMessage.read(in);
      return new Frame(
          version,
          cluster,
          sender,
          recipient,
          peerMessage,
          Program.read(in),
          null,
          History.read(in));
    }
    HeaderKind kind = readKind(in);
    byte[] head = in.sized();
    var fields = new ByteArrayDataInputStream(head);
    Message message = readMessage(kind, fields, in).setSrc(JGroupsAddresses.of(sender.folder()));
    History history = History.read(new ByteReader(head).skip(fields.position()));
    return new Frame(version, cluster, sender, recipient, null, null, message, history);
  }

  private void writeHistory(ByteWriter out) {
    if (history != null) {
      history.write(out);
    }
  }

  private void write(Message message, ByteWriter out) {
    RaftHeader header = headerOf(message);
    int kind = 0;
    while (KINDS.get(kind).type != header.getClass()) {
      kind++;
    }
    ByteArrayDataOutputStream fields = new ByteArrayDataOutputStream(64);
    FileWork.run(() -> header.writeTo(fields));
    ByteWriter head = new ByteWriter(64).raw(fields.buffer(), 0, fields.position());
    writeHistory(head);
    out.oneByte(kind).sized(head.toArray());
    if (header instanceof AppendEntriesRequest) {
      LogEntries entries = message.getObject();
      out.list(
          List.of(entries.toArray()),
          (entry, to) -> to.number(entry.term()).flag(entry.internal()).sized(entry.command()));
    } else if (message instanceof BytesMessage) {
      out.raw(message.getArray(), message.getOffset(), message.getLength());
    }
  }

  private static HeaderKind readKind(ByteReader in) {
    int number = in.oneByte();
    if (number >= KINDS.size()) {
      throw new MalformedException("a message is of the unknown kind " + number);
    }
    return KINDS.get(number);
  }

  private static Message readMessage(
      HeaderKind kind, ByteArrayDataInputStream fields, ByteReader in) {
    RaftHeader header = kind.create.get();
    try {
      header.readFrom(fields);
    } catch (IOException | ClassNotFoundException | RuntimeException e) {
      throw new MalformedException("a header is bad: " + e);
    }
    if (header instanceof AppendEntriesRequest) {
      LogEntries entries = LogEntries.create(in.list(Frame::readEntry).toArray(LogEntry[]::new));
      return new ObjectMessage(null, entries).putHeader(kind.protocol, header);
    }
    return new BytesMessage(null, in.raw(in.remaining())).putHeader(kind.protocol, header);
  }

  private static LogEntry readEntry(ByteReader in) {
    long term = in.number();
    boolean internal = in.flag();
    byte[] command = in.sized();
    return new LogEntry(term, command, 0, command.length, internal);
  }
}
