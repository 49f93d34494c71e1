package io.z4.core.raft.membership;

import static java.util.Objects.requireNonNull;

import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.context.RaftContext;
import io.z4.core.raft.transport.PeerMessage;
import io.z4.core.raft.transport.PeerMessenger;
import java.util.List;
import java.util.UUID;

/**
 * Brings together members that have both moved, so that neither's log says where the other is. A
 * peer that asks for votes is told where the others were last heard, and probes the addresses that
 * are new to it. Only the answer to a probe changes what it believes.
 */
public final class AddressFinder {
  private final RaftContext context;
  private final PeerMessenger messenger;

  public AddressFinder(RaftContext context, PeerMessenger messenger) {
    this.context = context;
    this.messenger = messenger;
  }

  public void handle(UUID sender, PeerMessage message) {
    if (message instanceof PeerMessage.PreVote) {
      messenger.send(sender, new PeerMessage.Addresses(knownAddresses()));
    } else if (message instanceof PeerMessage.Addresses told) {
      told.addresses().stream().limit(MemberAdmission.MAX_MEMBERS).forEach(this::lookAt);
    }
  }

  public void lookAt(Endpoint address) {
    if (!knownAddresses().contains(address)) {
      messenger.probe(address);
    }
  }

  private List<Endpoint> knownAddresses() {
    return context.membership().all().stream()
        .map(member -> requireNonNull(messenger.findMember(member.folder())).address())
        .toList();
  }
}
