package io.z4.core.raft.transport;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.MalformedException;
import io.z4.core.raft.cluster.Endpoint;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.UUID;

/** A message between peers that jgroups-raft does not have. */
public sealed interface PeerMessage {
  /** Writes the kind, which {@link #read} switches on, and then the fields. */
  void write(ByteWriter out);

  static PeerMessage read(ByteReader in) {
    int kind = in.oneByte();
    return switch (kind) {
      case 1 -> new Ping();
      case 2 -> new WrongRecipient(in.uuid());
      case 3 -> new PreVote(in.number(), in.number(), in.number());
      case 4 -> new PreVoteAnswer(in.number(), in.number(), in.flag());
      case 5 -> new TakeLead(in.number());
      case 6 -> new NotMember(in.number());
      case 7 ->
          new ProgressReport(
              in.list(from -> new MemberProgress(from.uuid(), from.number(), from.flag())));
      case 8 -> new FetchChunk(in.number(), in.count(), in.number());
      case 9 ->
          new Chunk(
              new FetchChunk(in.number(), in.count(), in.number()), ByteBuffer.wrap(in.sized()));
      case 10 -> new BadSnapshot(in.number());
      case 11 -> new Reached(in.list(from -> new MemberIndex(from.uuid(), from.number())));
      case 12 -> new Conflict();
      case 13 -> new Addresses(in.list(from -> new Endpoint(from.text(), from.count())));
      default -> throw new MalformedException("a peer message is of the unknown kind " + kind);
    };
  }

  /**
   * Finds out whether anything listens. A peer with another folder id answers {@link
   * WrongRecipient}.
   */
  record Ping() implements PeerMessage {
    @Override
    public void write(ByteWriter out) {
      out.oneByte(1);
    }
  }

  /** Answers a frame for the folder id {@code asked}, which is not the sender's own. */
  record WrongRecipient(UUID asked) implements PeerMessage {
    @Override
    public void write(ByteWriter out) {
      out.oneByte(2).uuid(asked);
    }
  }

  /** Asks whether the recipient would vote for the sender. It changes no term. */
  record PreVote(long round, long lastTerm, long lastIndex) implements PeerMessage {
    @Override
    public void write(ByteWriter out) {
      out.oneByte(3).number(round).number(lastTerm).number(lastIndex);
    }
  }

  record PreVoteAnswer(long round, long term, boolean granted) implements PeerMessage {
    @Override
    public void write(ByteWriter out) {
      out.oneByte(4).number(round).number(term).flag(granted);
    }
  }

  /** Tells a successor that has all of the leader's entries to call an election now. */
  record TakeLead(long term) implements PeerMessage {
    @Override
    public void write(ByteWriter out) {
      out.oneByte(5).number(term);
    }
  }

  /** Tells a peer, from the leader, that it has been removed. */
  record NotMember(long term) implements PeerMessage {
    @Override
    public void write(ByteWriter out) {
      out.oneByte(6).number(term);
    }
  }

  /** A member's lag and reachability, as the leader sees them. */
  record MemberProgress(UUID folder, long lag, boolean reachable) {}

  record ProgressReport(List<MemberProgress> members) implements PeerMessage {
    @Override
    public void write(ByteWriter out) {
      out.oneByte(7).list(members, (m, to) -> to.uuid(m.folder).number(m.lag).flag(m.reachable));
    }
  }

  /** Asks for the next bytes of a part of the snapshot that was offered under {@code offer}. */
  record FetchChunk(long offer, int part, long offset) implements PeerMessage {
    @Override
    public void write(ByteWriter out) {
      out.oneByte(8).number(offer).number(part).number(offset);
    }
  }

  /** Answers a {@link FetchChunk}. {@code bytes} wraps a whole array. */
  record Chunk(FetchChunk fetch, ByteBuffer bytes) implements PeerMessage {
    @Override
    public void write(ByteWriter out) {
      out.oneByte(9).number(fetch.offer).number(fetch.part).number(fetch.offset);
      out.number(bytes.remaining()).raw(bytes.array(), bytes.arrayOffset(), bytes.remaining());
    }
  }

  /** Tells the leader that a file of its snapshot does not match the manifest. */
  record BadSnapshot(long offer) implements PeerMessage {
    @Override
    public void write(ByteWriter out) {
      out.oneByte(10).number(offer);
    }
  }

  record MemberIndex(UUID folder, long index) {}

  /** Tells a follower, for each member, a committed entry that its data folder has synced. */
  record Reached(List<MemberIndex> members) implements PeerMessage {
    @Override
    public void write(ByteWriter out) {
      out.oneByte(11).list(members, (member, to) -> to.uuid(member.folder).number(member.index));
    }
  }

  /** Tells a follower that it has committed an entry beyond the end of its leader's log. */
  record Conflict() implements PeerMessage {
    @Override
    public void write(ByteWriter out) {
      out.oneByte(12);
    }
  }

  /** Tells a peer that has no leader where the sender believes the members to be. */
  record Addresses(List<Endpoint> addresses) implements PeerMessage {
    @Override
    public void write(ByteWriter out) {
      out.oneByte(13).list(addresses, (each, to) -> to.text(each.host()).number(each.port()));
    }
  }
}
