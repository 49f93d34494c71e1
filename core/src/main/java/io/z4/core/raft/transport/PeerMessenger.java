package io.z4.core.raft.transport;

import io.z4.core.codec.MalformedException;
import io.z4.core.codec.NewerVersionException;
import io.z4.core.disk.FileWork;
import io.z4.core.raft.Guard;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.cluster.JGroupsAddresses;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.Membership;
import io.z4.core.raft.cluster.Program;
import io.z4.core.raft.context.RaftContext;
import io.z4.core.raft.log.SegmentedLog;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.UUID;
import java.util.concurrent.atomic.AtomicLong;
import org.jgroups.Address;
import org.jgroups.EmptyMessage;
import org.jgroups.Event;
import org.jgroups.Message;
import org.jgroups.protocols.raft.AppendEntriesRequest;
import org.jgroups.protocols.raft.AppendEntriesResponse;
import org.jgroups.protocols.raft.AppendResult;
import org.jgroups.protocols.raft.InstallSnapshotRequest;
import org.jgroups.protocols.raft.LogEntries;
import org.jgroups.protocols.raft.LogEntry;
import org.jgroups.protocols.raft.RaftHeader;
import org.jgroups.stack.Protocol;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The protocol between the transport and Raft. Going down, it finds a peer's address and holds back
 * answers until the log is synced. Going up, it moves each frame to the Raft thread, and lets it in
 * only if it is meant for this data folder and comes from this cluster.
 *
 * <p>It stands in for JGroups' discovery, views and retransmission: the log says who the members
 * are, and Raft copes with loss by itself.
 */
public final class PeerMessenger extends Protocol {
  private static final Logger LOG = LoggerFactory.getLogger(PeerMessenger.class);
  private static final int MAX_REMEMBERED = 64;

  /** After this long without an answer, the connection may be stuck, or the name may have moved. */
  private static final long RECONNECT_MILLIS = 3000;

  /** No folder has this id, so every peer answers a probe that is addressed to it. */
  private static final UUID NOBODY = new UUID(0, 0);

  /** Takes what the messenger cannot handle by itself. */
  public interface Receiver {
    /** Moves work to the Raft thread, or drops it under load. Called on the transport's threads. */
    void postUnlessBusy(Runnable work);

    /** Returns whether Raft may act on a frame that is for this peer and from this cluster. */
    boolean admits(Frame frame);

    void received(UUID sender, PeerMessage message);

    /** A peer that was written to under the folder id {@code asked} has said who it really is. */
    void identified(UUID asked, Member sender, boolean otherCluster);

    /** Nothing listens at the address. */
    void refused(Endpoint address);

    /** jgroups-raft addresses new entries to all, but each follower gets them at its own pace. */
    void replicate(Message append);
  }

  private final RaftContext context;
  private final Transport transport;
  private final Receiver receiver;

  /** How each peer described itself when it was last heard. */
  private final Map<UUID, Member> knownMembers = new LinkedHashMap<>();

  private final Map<UUID, Program> programs = new LinkedHashMap<>();
  private final Map<Endpoint, Long> unansweredSince = new LinkedHashMap<>();
  private final List<Message> heldAnswers = new ArrayList<>();
  private @Nullable UUID lastForeignCluster;

  // The transport's threads use these two.
  private volatile @Nullable UUID ownCluster;
  private final AtomicLong latestLeaderTerm = new AtomicLong();

  public PeerMessenger(RaftContext context, Transport transport, Receiver receiver) {
    this.context = context;
    this.transport = transport;
    this.receiver = receiver;
  }

  /** Returns the peer's latest description of itself, or else the one in the log. */
  public @Nullable Member findMember(UUID peer) {
    if (context.isSelf(peer)) {
      return context.self();
    }
    Member member = knownMembers.get(peer);
    return member == null ? context.membership().byFolder(peer) : member;
  }

  /** Returns what a peer ran when it last sent a peer message, or null if it has sent none. */
  public @Nullable Program programOf(UUID peer) {
    return context.isSelf(peer) ? context.environment().program() : programs.get(peer);
  }

  /** Any thread may call it. */
  public long latestLeaderTerm() {
    return latestLeaderTerm.get();
  }

  public void remember(Member member) {
    putBounded(knownMembers, member.folder(), member);
  }

  public void send(UUID peer, PeerMessage peerMessage) {
    Member member = findMember(peer);
    if (member != null) {
      boolean electing =
          peerMessage instanceof PeerMessage.PreVote
              || peerMessage instanceof PeerMessage.PreVoteAnswer;
      send(member.address(), peer, peerMessage, null, electing ? historyFor(peer) : null);
    }
  }

  /** Returns what a peer is to check its log against. */
  public History historyFor(UUID peer) {
    SegmentedLog log = context.raftLog();
    // A peer is shown to lack only what this one has, so the longest log is never set aside.
    long reached = Math.min(context.folder().progress().of(peer), log.lastAppended());
    return new History(log.history(), reached);
  }

  /** Has whoever listens at the address say who it is, and learn where this peer is. */
  public void probe(Endpoint address) {
    probe(address, NOBODY);
  }

  /**
   * Whoever listens at the address answers with a {@link PeerMessage.WrongRecipient} that repeats
   * the nonce.
   */
  public void probe(Endpoint address, UUID nonce) {
    send(address, nonce, new PeerMessage.Ping(), null, null);
  }

  /** Answers a leader's append or snapshot. */
  public void answer(Address leader, AppendResult result) {
    var header = new AppendEntriesResponse(context.currentTerm(), result);
    down(new EmptyMessage(leader).putHeader(Frame.RAFT_PROTOCOL, header));
  }

  @Override
  public @Nullable Object down(Message message) {
    if (message.getDest() == null) {
      receiver.replicate(message);
    } else if (Frame.headerOf(message) instanceof AppendEntriesResponse
        && context.guards(Guard.SYNC_BEFORE_ANSWER)) {
      heldAnswers.add(message);
    } else if (Frame.headerOf(message) instanceof AppendEntriesResponse) {
      send(message, null);
    } else {
      send(message, historyFor(JGroupsAddresses.folderId(message.getDest())));
    }
    return null;
  }

  /** Call once the log is synced. */
  public void releaseAnswers() {
    heldAnswers.forEach(answer -> send(answer, null));
    heldAnswers.clear();
  }

  public void send(Message message, @Nullable History history) {
    Member member = findMember(JGroupsAddresses.folderId(message.getDest()));
    if (member != null) {
      send(member.address(), member.folder(), null, message, history);
    }
  }

  private void send(
      Endpoint to,
      UUID recipient,
      @Nullable PeerMessage peerMessage,
      @Nullable Message message,
      @Nullable History history) {
    Long since = unansweredSince.get(to);
    if (since == null || context.now() - since > RECONNECT_MILLIS) {
      if (since != null) {
        transport.reconnect(to);
      }
      putBounded(unansweredSince, to, context.now());
    }
    UUID cluster = context.folder().identity().cluster();
    ownCluster = cluster;
    int version = message == null ? 1 : versionOf(message);
    Program program = peerMessage == null ? null : context.environment().program();
    transport.send(
        to,
        new Frame(
                version, cluster, context.self(), recipient, peerMessage, program, message, history)
            .encode());
  }

  /** Returns the cluster version that a peer must know before it may take a message. */
  private int versionOf(Message message) {
    RaftHeader header = Frame.headerOf(message);
    if (!(header instanceof AppendEntriesRequest)) {
      return header instanceof InstallSnapshotRequest ? context.membership().version() : 1;
    }
    int version = context.membership().version();
    // New entries are sent before they are in this peer's own log.
    for (LogEntry entry : message.<LogEntries>getObject()) {
      Membership membership = SegmentedLog.membershipIn(entry);
      version = membership == null ? version : Math.max(version, membership.version());
    }
    return version;
  }

  /** Runs on a thread of the transport. */
  @Override
  public @Nullable Object up(Message bytes) {
    try {
      Frame frame =
          Frame.decode(
              bytes.getArray(),
              bytes.getLength(),
              context.environment().program().highestVersion());
      if (frame.message() != null
          && Frame.headerOf(frame.message()) instanceof AppendEntriesRequest append
          && Objects.equals(frame.cluster(), ownCluster)) {
        latestLeaderTerm.accumulateAndGet(append.currTerm(), Math::max);
      }
      receiver.postUnlessBusy(() -> deliver(frame));
    } catch (MalformedException e) {
      LOG.debug("Dropped a frame: {}", e.getMessage());
    }
    return null;
  }

  /** Runs on a thread of the transport. */
  @Override
  public @Nullable Object up(Event event) {
    if (event.getType() == Event.USER_DEFINED
        && event.getArg() instanceof Transport.ConnectionRefused refused) {
      receiver.postUnlessBusy(() -> receiver.refused(refused.address()));
    }
    return null;
  }

  private void deliver(Frame frame) {
    Member sender = frame.sender();
    unansweredSince.remove(sender.address());
    if (frame.program() != null) {
      putBounded(programs, sender.folder(), frame.program());
    }
    UUID theirs = frame.cluster();
    boolean otherCluster = theirs != null && !theirs.equals(context.folder().identity().cluster());
    if (!otherCluster && context.membership().byFolder(sender.folder()) != null) {
      // Probes and their answers are how members that have moved find each other.
      remember(sender);
    }
    if (frame.peerMessage() instanceof PeerMessage.WrongRecipient reply) {
      receiver.identified(reply.asked(), sender, otherCluster);
    } else if (!context.isSelf(frame.recipient())) {
      send(
          sender.address(),
          sender.folder(),
          new PeerMessage.WrongRecipient(frame.recipient()),
          null,
          null);
    } else if (isOfThisCluster(frame) && !context.isSelf(sender.folder())) {
      remember(sender);
      if (!receiver.admits(frame)) {
        return;
      }
      if (frame.peerMessage() != null) {
        receiver.received(sender.folder(), frame.peerMessage());
      } else if (frame.message() != null) {
        up_prot.up(frame.message());
      } else {
        throw new NewerVersionException("the cluster has version " + frame.version());
      }
    }
  }

  /** A peer in no cluster joins that of the first leader that has learnt its folder id. */
  private boolean isOfThisCluster(Frame frame) {
    UUID theirs = frame.cluster();
    UUID ours = context.folder().identity().cluster();
    if (theirs == null) {
      return false;
    }
    if (ours == null) {
      Message message = frame.message();
      if (message == null || !(Frame.headerOf(message) instanceof AppendEntriesRequest)) {
        return false;
      }
      FileWork.run(() -> context.folder().joinCluster(theirs));
      LOG.info("Joining the cluster {}", theirs);
      return true;
    }
    if (!ours.equals(theirs) && !theirs.equals(lastForeignCluster)) {
      lastForeignCluster = theirs;
      LOG.warn("Ignoring {}, which is in another cluster", frame.sender().address());
    }
    return ours.equals(theirs) || !context.guards(Guard.CLUSTER_IDENTITY);
  }

  private static <K, V> void putBounded(Map<K, V> newestLast, K key, V value) {
    newestLast.remove(key);
    newestLast.put(key, value);
    if (newestLast.size() > MAX_REMEMBERED) {
      newestLast.remove(newestLast.keySet().iterator().next());
    }
  }
}
