package io.z4.core.raft.snapshot;

import io.z4.core.disk.Disk;
import io.z4.core.raft.Guard;
import io.z4.core.raft.apply.EntryApplier;
import io.z4.core.raft.checkpoint.Checkpoint;
import io.z4.core.raft.checkpoint.CheckpointFolder;
import io.z4.core.raft.cluster.JGroupsAddresses;
import io.z4.core.raft.context.RaftContext;
import io.z4.core.raft.log.SegmentedLog;
import io.z4.core.raft.transport.PeerMessage;
import io.z4.core.raft.transport.PeerMessenger;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.jgroups.Address;
import org.jgroups.protocols.raft.AppendResult;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A follower's side of a snapshot: it fetches the parts into a folder of their own, off the Raft
 * thread, and installs that with one rename. Until then the old state stays whole. Parts that an
 * interrupted transfer completed are not fetched again.
 */
public final class SnapshotReceiver {
  private static final Logger LOG = LoggerFactory.getLogger(SnapshotReceiver.class);
  private static final long ASK_AGAIN_MILLIS = 1000;

  private static final class Transfer {
    final Address leader;
    final long term;
    final long offer;
    final Checkpoint checkpoint;

    /** The chunk that has been asked for; null while the file thread is at work. */
    PeerMessage.@Nullable FetchChunk wanted;

    long askedMillis;
    boolean complete;
    boolean warned;

    Transfer(Address leader, long term, long offer, Checkpoint checkpoint) {
      this.leader = leader;
      this.term = term;
      this.offer = offer;
      this.checkpoint = checkpoint;
    }
  }

  private final RaftContext context;
  private final PeerMessenger messenger;
  private final SegmentedLog log;
  private final Checkpointer checkpointer;
  private final EntryApplier applier;
  private final CheckpointFolder checkpoints;

  /** The parts in the incoming folder that are whole and synced. The file thread owns it. */
  private final Set<Checkpoint.Part> completeParts = new HashSet<>();

  private @Nullable Transfer transfer;

  public SnapshotReceiver(
      RaftContext context,
      PeerMessenger messenger,
      Checkpointer checkpointer,
      EntryApplier applier) {
    this.context = context;
    this.messenger = messenger;
    log = context.raftLog();
    this.checkpointer = checkpointer;
    this.applier = applier;
    checkpoints = context.folder().checkpoints();
  }

  public void offered(Address leader, long offer, Checkpoint checkpoint) {
    if (isStale(checkpoint)) {
      acknowledge(leader, checkpoint);
    } else if (transfer == null || transfer.offer != offer) {
      LOG.info("Fetching a snapshot of {} MiB", checkpoint.bytes() >> 20);
      Transfer started = new Transfer(leader, context.currentTerm(), offer, checkpoint);
      transfer = started;
      context.onFileThread(() -> prepare(started));
    }
  }

  public void received(PeerMessage.Chunk chunk) {
    Transfer current = transfer;
    if (current != null && chunk.fetch().equals(current.wanted)) {
      current.wanted = null;
      context.onFileThread(() -> store(current, chunk));
    }
  }

  public void tick() {
    Transfer current = transfer;
    if (current == null) {
      return;
    }
    if (current.term != context.currentTerm()) {
      transfer = null;
    } else if (isStale(current.checkpoint)) {
      transfer = null;
      context.onFileThread(this::discard);
    } else if (current.complete) {
      install(current);
    } else if (current.wanted != null && context.now() - current.askedMillis >= ASK_AGAIN_MILLIS) {
      ask(current, current.wanted);
    }
  }

  /** Installing such a snapshot would drop entries that this peer has acknowledged or applied. */
  private boolean isStale(Checkpoint checkpoint) {
    return context.guards(Guard.SKIP_STALE_SNAPSHOT)
        && (checkpoint.index() <= log.commitIndex()
            || log.holds(checkpoint.index(), checkpoint.term()));
  }

  private void ask(Transfer current, PeerMessage.FetchChunk fetch) {
    current.wanted = fetch;
    current.askedMillis = context.now();
    if (context.environment().diskIsLow().getAsBoolean()) {
      if (!current.warned) {
        LOG.error(
            "The snapshot does not fit beside this peer's old state; free some space, or empty its"
                + " data folder");
      }
      current.warned = true;
      return;
    }
    messenger.send(JGroupsAddresses.folderId(current.leader), fetch);
  }

  private void install(Transfer current) {
    if (checkpointer.isBuilding() || applier.isRestoring()) {
      return;
    }
    transfer = null;
    context.folder().raiseFormat(current.checkpoint.membership().version());
    checkpointer.publish(checkpoints.incoming(), current.checkpoint);
    log.restartAfter(current.checkpoint);
    context.reloadIndexes();
    applier.restore(current.checkpoint, checkpoints.latestFolder());
    context.onFileThread(this::discard);
    acknowledge(current.leader, current.checkpoint);
    LOG.info("Installed the snapshot at index {}", current.checkpoint.index());
  }

  private void reject(Transfer current) {
    transfer = null;
    messenger.send(
        JGroupsAddresses.folderId(current.leader), new PeerMessage.BadSnapshot(current.offer));
  }

  private void acknowledge(Address leader, Checkpoint checkpoint) {
    messenger.answer(leader, new AppendResult(AppendResult.Result.OK, checkpoint.index()));
  }

  // What follows runs on the file thread.

  private void discard() throws IOException {
    completeParts.clear();
    Disk.delete(checkpoints.incoming());
  }

  private void prepare(Transfer current) throws IOException {
    Files.createDirectories(checkpoints.incoming());
    completeParts.retainAll(Set.copyOf(current.checkpoint.parts()));
    Set<String> kept =
        completeParts.stream().map(Checkpoint.Part::name).collect(Collectors.toSet());
    for (Path file : Disk.list(checkpoints.incoming())) {
      if (!kept.contains(String.valueOf(file.getFileName()))) {
        Disk.delete(file);
      }
    }
    continueFrom(current, 0);
  }

  private void store(Transfer current, PeerMessage.Chunk chunk) throws IOException {
    PeerMessage.FetchChunk fetch = chunk.fetch();
    Checkpoint.Part part = current.checkpoint.parts().get(fetch.part());
    Path file = checkpoints.incoming().resolve(part.name());
    long end = fetch.offset() + chunk.bytes().remaining();
    try (FileChannel channel =
        FileChannel.open(file, StandardOpenOption.CREATE, StandardOpenOption.WRITE)) {
      context.environment().disk().write(channel, chunk.bytes().array(), fetch.offset());
    }
    if (end < part.bytes()) {
      ifCurrent(
          current,
          () -> ask(current, new PeerMessage.FetchChunk(current.offer, fetch.part(), end)));
    } else if (Checkpoint.Part.of(file).equals(part)) {
      context.environment().disk().sync(file);
      completeParts.add(part);
      continueFrom(current, fetch.part() + 1);
    } else {
      LOG.warn("The snapshot's part {} does not match its manifest", part.name());
      ifCurrent(current, () -> reject(current));
    }
  }

  private void continueFrom(Transfer current, int firstPart) throws IOException {
    List<Checkpoint.Part> parts = current.checkpoint.parts();
    for (int i = firstPart; i < parts.size(); i++) {
      if (!completeParts.contains(parts.get(i))) {
        PeerMessage.FetchChunk fetch = new PeerMessage.FetchChunk(current.offer, i, 0);
        ifCurrent(current, () -> ask(current, fetch));
        return;
      }
    }
    context
        .environment()
        .disk()
        .replace(checkpoints.incoming().resolve(Checkpoint.MANIFEST), current.checkpoint.encode());
    ifCurrent(current, () -> current.complete = true);
  }

  private void ifCurrent(Transfer current, Runnable step) {
    context.onRaftThread(
        () -> {
          if (current.equals(transfer)) {
            step.run();
          }
        });
  }
}
