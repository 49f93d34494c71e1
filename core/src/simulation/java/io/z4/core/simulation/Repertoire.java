package io.z4.core.simulation;

import io.z4.core.raft.transport.PeerMessage;
import java.util.ArrayList;
import java.util.List;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;
import org.jgroups.protocols.raft.AppendEntriesResponse;
import org.jgroups.protocols.raft.InstallSnapshotRequest;
import org.jgroups.protocols.raft.LogEntry;
import org.jgroups.protocols.raft.election.VoteRequest;
import org.jgroups.protocols.raft.election.VoteResponse;

/**
 * The faults of one run, and the kinds of packet that they aim at. Each run has its own, because a
 * few faults that meet often find more than all that meet rarely.
 *
 * @param theme null if it has none
 */
record Repertoire(Theme theme, List<Fault> faults, List<Kind> kinds) {
  enum Kind {
    ENTRIES,
    /** A leader's first entry, and memberships. */
    INTERNAL_ENTRIES,
    ANSWERS,
    VOTE_REQUESTS,
    VOTES,
    SNAPSHOTS,
    SIGNALS;

    boolean includes(Packet packet) {
      return switch (this) {
        case ENTRIES -> packet.hasEntries();
        case INTERNAL_ENTRIES -> packet.entries().stream().anyMatch(LogEntry::internal);
        case ANSWERS -> packet.is(AppendEntriesResponse.class);
        case VOTE_REQUESTS -> packet.is(VoteRequest.class);
        case VOTES -> packet.is(VoteResponse.class);
        case SNAPSHOTS ->
            packet.is(InstallSnapshotRequest.class) || packet.is(PeerMessage.Chunk.class);
        case SIGNALS -> packet.frame().peerMessage() != null;
      };
    }
  }

  enum Theme {
    SHORT_REIGNS,
    CONTESTED_ELECTIONS,
    REFILLS,
    MEMBER_CHANGES;

    List<Fault> faults() {
      return switch (this) {
        case SHORT_REIGNS -> List.of(Fault.FADING, Fault.FADING, Fault.FADING, Fault.SCARCE_KIND);
        case CONTESTED_ELECTIONS ->
            List.of(Fault.LATE_KIND, Fault.LOST_KIND, Fault.QUICK_REBOOT, Fault.HAND_OVER);
        case REFILLS ->
            List.of(Fault.WIPE, Fault.WIPE, Fault.OLDER_COPY, Fault.LOST_KIND, Fault.ADD_MEMBER);
        case MEMBER_CHANGES ->
            List.of(Fault.ADD_MEMBER, Fault.REMOVE_MEMBER, Fault.FAILED_SYNC, Fault.ISOLATION);
      };
    }

    List<Kind> kinds() {
      return switch (this) {
        case SHORT_REIGNS -> List.of(Kind.INTERNAL_ENTRIES);
        case CONTESTED_ELECTIONS -> List.of(Kind.VOTE_REQUESTS, Kind.VOTES);
        case REFILLS -> List.of(Kind.SNAPSHOTS, Kind.ANSWERS);
        case MEMBER_CHANGES -> List.of(Kind.INTERNAL_ENTRIES, Kind.SIGNALS);
      };
    }
  }

  /** Half of the runs have a theme and little else; the others have a random choice. */
  static Repertoire draw(RandomGenerator random, List<Fault> extra) {
    List<Theme> themes = List.of(Theme.values());
    Theme theme = random.nextBoolean() ? themes.get(random.nextInt(themes.size())) : null;
    List<Kind> kinds = theme == null ? some(3, List.of(Kind.values()), random) : theme.kinds();
    List<Fault> faults = new ArrayList<>(List.of(Fault.FADING));
    if (theme != null) {
      faults.addAll(theme.faults());
    }
    int more = theme == null ? random.nextInt(4, 16) : random.nextInt(4);
    faults.addAll(some(more, Stream.of(Fault.values()).filter(Fault::isDrawn).toList(), random));
    faults.addAll(extra);
    return new Repertoire(theme, faults, kinds);
  }

  private static <T> List<T> some(int count, List<T> choices, RandomGenerator random) {
    return random.ints(count, 0, choices.size()).mapToObj(choices::get).toList();
  }
}
