package io.z4.server.grpc.stream;

import io.vertx.core.Context;
import io.z4.server.cluster.ReadBarrier;
import io.z4.server.error.ServiceException;
import io.z4.server.grpc.transport.GrpcCall;
import io.z4.server.service.PeerParts;
import java.util.concurrent.Executor;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/** The service {@code z4.Backup}. Owned by the gRPC event loop. */
public final class Backups {
  /** Each backup keeps the store from giving space back. */
  private static final int MAX_BACKUPS = 2;

  /**
   * Reads for all backups, so that they take one core at most. Each has at most one read and its
   * closing waiting here. It ends when idle, and is never interrupted while it works.
   */
  private final Executor thread =
      new ThreadPoolExecutor(
          0,
          1,
          1,
          TimeUnit.SECONDS,
          new LinkedBlockingQueue<>(),
          work -> {
            Thread reader = new Thread(work, "z4-backup");
            reader.setDaemon(true);
            return reader;
          });

  private final Context context;
  private final ReadBarrier readBarrier;
  private final PeerParts parts;
  private int running;

  public Backups(Context context, ReadBarrier readBarrier, PeerParts parts) {
    this.context = context;
    this.readBarrier = readBarrier;
    this.parts = parts;
  }

  public void stream(GrpcCall call) {
    if (running >= MAX_BACKUPS) {
      throw ServiceException.exhausted(
          "this peer is sending " + MAX_BACKUPS + " backups already; wait, or ask another peer");
    }
    running++;
    new BackupStream(context, call, parts, thread, readBarrier)
        .run()
        .onComplete(freed -> running--);
  }
}
