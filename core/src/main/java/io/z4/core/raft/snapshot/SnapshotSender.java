package io.z4.core.raft.snapshot;

import static java.util.Objects.requireNonNull;

import io.z4.core.codec.ByteWriter;
import io.z4.core.disk.Disk;
import io.z4.core.raft.checkpoint.Checkpoint;
import io.z4.core.raft.checkpoint.CheckpointFolder;
import io.z4.core.raft.cluster.JGroupsAddresses;
import io.z4.core.raft.context.RaftContext;
import io.z4.core.raft.transport.Frame;
import io.z4.core.raft.transport.PeerMessage;
import io.z4.core.raft.transport.PeerMessenger;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import java.util.stream.Collectors;
import org.jgroups.Address;
import org.jgroups.BytesMessage;
import org.jgroups.protocols.raft.InstallSnapshotRequest;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The leader's side of a snapshot: it offers the manifest of its checkpoint, and reads chunks, off
 * the Raft thread, as the follower asks for them. One chunk for each follower is in memory at a
 * time.
 */
public final class SnapshotSender {
  private static final Logger LOG = LoggerFactory.getLogger(SnapshotSender.class);
  private static final long OFFER_INTERVAL_MILLIS = 500;

  /** A follower that has asked for nothing for this long no longer holds on to its checkpoint. */
  private static final long ABANDONED_MILLIS = 15_000;

  private static final class Offer {
    final long number;
    final Checkpoint checkpoint;
    final Path folder;
    long activeMillis;
    long sentMillis = -OFFER_INTERVAL_MILLIS;
    boolean reading;

    Offer(long number, Checkpoint checkpoint, Path folder, long nowMillis) {
      this.number = number;
      this.checkpoint = checkpoint;
      this.folder = folder;
      activeMillis = nowMillis;
    }
  }

  private final RaftContext context;
  private final PeerMessenger messenger;
  private final Map<UUID, Offer> offers = new LinkedHashMap<>();

  public SnapshotSender(RaftContext context, PeerMessenger messenger) {
    this.context = context;
    this.messenger = messenger;
  }

  public Set<Path> foldersInUse() {
    return offers.values().stream().map(offer -> offer.folder).collect(Collectors.toSet());
  }

  public void forget(UUID follower) {
    offers.remove(follower);
  }

  public void forgetAllBut(Set<UUID> followers) {
    offers.keySet().retainAll(followers);
    offers.values().removeIf(offer -> context.now() - offer.activeMillis > ABANDONED_MILLIS);
  }

  public void offer(UUID follower) {
    Offer offer = offers.get(follower);
    if (offer == null || offer.checkpoint.index() < context.raftLog().firstAppended()) {
      CheckpointFolder checkpoints = context.folder().checkpoints();
      Path folder = requireNonNull(checkpoints.latestFolder());
      offer =
          new Offer(
              context.environment().random().nextLong(),
              checkpoints.latest(),
              folder,
              context.now());
      offers.put(follower, offer);
      LOG.info(
          "Offering a snapshot of {} MiB to a peer that is behind the log",
          offer.checkpoint.bytes() >> 20);
    }
    if (context.now() - offer.sentMillis >= OFFER_INTERVAL_MILLIS) {
      offer.sentMillis = context.now();
      Checkpoint checkpoint = offer.checkpoint;
      byte[] body = new ByteWriter(1024).number(offer.number).sized(checkpoint.encode()).toArray();
      Address self = JGroupsAddresses.of(context.self().folder());
      var header =
          new InstallSnapshotRequest(
              context.currentTerm(), self, checkpoint.index(), checkpoint.term());
      messenger.down(
          new BytesMessage(JGroupsAddresses.of(follower), body)
              .putHeader(Frame.RAFT_PROTOCOL, header));
    }
  }

  public void handle(UUID follower, PeerMessage message) {
    Offer offer = offers.get(follower);
    if (offer == null || offer.reading) {
      return;
    }
    if (message instanceof PeerMessage.FetchChunk fetch
        && fetch.offer() == offer.number
        && fetch.part() < offer.checkpoint.parts().size()) {
      offer.reading = true;
      offer.activeMillis = context.now();
      context.onFileThread(() -> read(follower, offer, fetch));
    } else if (message instanceof PeerMessage.BadSnapshot bad && bad.offer() == offer.number) {
      // If the fault is here, this halts the peer, and one with good data takes over.
      context.onFileThread(() -> offer.checkpoint.verify(offer.folder));
      offers.remove(follower);
    }
  }

  /** Runs on the file thread, ahead of any deletion of the folder. */
  private void read(UUID follower, Offer offer, PeerMessage.FetchChunk fetch) throws IOException {
    Checkpoint.Part part = offer.checkpoint.parts().get(fetch.part());
    int length =
        (int)
            Math.max(
                0, Math.min(context.environment().messageBytes(), part.bytes() - fetch.offset()));
    byte[] bytes;
    Path file = offer.folder.resolve(part.name());
    try (FileChannel channel = FileChannel.open(file)) {
      bytes = Disk.read(channel, fetch.offset(), length);
    } catch (IOException e) {
      throw Disk.asDamage(file, e);
    }
    if (bytes.length < length) {
      part.verify(offer.folder);
    }
    context.onRaftThread(
        () -> {
          offer.reading = false;
          messenger.send(follower, new PeerMessage.Chunk(fetch, ByteBuffer.wrap(bytes)));
        });
  }
}
