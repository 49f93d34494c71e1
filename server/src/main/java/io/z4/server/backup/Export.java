package io.z4.server.backup;

import com.google.protobuf.ByteString;
import com.google.protobuf.Timestamp;
import com.google.protobuf.UnsafeByteOperations;
import io.z4.core.raft.cluster.PeerStatus;
import io.z4.core.raft.node.RaftPeer;
import io.z4.core.replica.Dump;
import io.z4.core.replica.Replica;
import io.z4.protocol.BackupChunk;
import io.z4.protocol.BackupHeader;
import io.z4.protocol.BackupRows;
import io.z4.protocol.backup.BackupEncoder;
import java.time.Instant;
import java.util.concurrent.CompletableFuture;

/** Makes the chunks of one backup on demand. The rules for using a {@link Dump} apply to it. */
public final class Export implements AutoCloseable {
  private static final int WHOLE_PERCENT = 100;

  private final Dump dump;
  private final BackupHeader.Builder header;
  private final BackupEncoder encoder = new BackupEncoder();
  private boolean started;

  private Export(RaftPeer raft, Replica replica) {
    PeerStatus status = raft.status();
    Instant now = Instant.now();
    header =
        BackupHeader.newBuilder()
            .setClusterId(String.valueOf(status.cluster()))
            .setServerId(status.self().id())
            .setIndex(raft.appliedIndex())
            .setVersion(replica.version())
            .setTakenAt(Timestamp.newBuilder().setSeconds(now.getEpochSecond()));
    dump = replica.dump();
  }

  /** Exports all that the replica has applied. Any thread may call it; close the result. */
  public static CompletableFuture<Export> begin(RaftPeer raft, Replica replica) {
    CompletableFuture<Export> begun = new CompletableFuture<>();
    raft.onApplyThread(() -> begun.complete(new Export(raft, replica)));
    return begun;
  }

  public static boolean isLast(BackupChunk chunk) {
    return chunk.getPercent() == WHOLE_PERCENT;
  }

  public BackupChunk next() {
    if (!started) {
      started = true;
      Dump.Totals totals = dump.count();
      header.setQueues(totals.queues()).setTasks(totals.tasks());
      return chunk(encoder.start(header.build()), 0);
    }
    Dump.Block block = dump.next();
    if (block == null) {
      return chunk(encoder.end(), WHOLE_PERCENT);
    }
    BackupRows.Builder rows = BackupRows.newBuilder().setTable(block.table().name());
    block.keys().forEach(key -> rows.addKeys(UnsafeByteOperations.unsafeWrap(key)));
    block.values().forEach(value -> rows.addValues(UnsafeByteOperations.unsafeWrap(value)));
    return chunk(encoder.rows(rows.build()), dump.percent());
  }

  @Override
  public void close() {
    dump.close();
  }

  private static BackupChunk chunk(ByteString data, int percent) {
    return BackupChunk.newBuilder().setData(data).setPercent(percent).build();
  }
}
