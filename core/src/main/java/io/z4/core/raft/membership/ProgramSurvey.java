package io.z4.core.raft.membership;

import static java.util.Objects.requireNonNull;

import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.context.RaftContext;
import io.z4.core.raft.transport.PeerMessenger;
import java.util.List;

/**
 * Probes every other member once a second. The answers name their senders' programs, so each peer
 * knows what the others run, even under a leader of release 1.
 */
public final class ProgramSurvey {
  private static final long INTERVAL_MILLIS = 1000;

  private final RaftContext context;
  private final PeerMessenger messenger;
  private List<Member> probed = List.of();
  private long probedMillis;

  public ProgramSurvey(RaftContext context, PeerMessenger messenger) {
    this.context = context;
    this.messenger = messenger;
  }

  public void tick() {
    List<Member> members = context.membership().all();
    if (context.now() - probedMillis >= INTERVAL_MILLIS || !members.equals(probed)) {
      probed = members;
      probedMillis = context.now();
      for (Member member : members) {
        if (!context.isSelf(member.folder())) {
          messenger.probe(requireNonNull(messenger.findMember(member.folder())).address());
        }
      }
    }
  }
}
