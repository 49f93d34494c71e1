package io.z4.server.grpc.stream;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.z4.core.codec.DamageException;
import io.z4.core.codec.MalformedException;
import io.z4.core.store.StoreClosedException;
import io.z4.protocol.BackupChunk;
import io.z4.protocol.BackupRequest;
import io.z4.server.backup.Export;
import io.z4.server.cluster.ReadBarrier;
import io.z4.server.error.ServiceException;
import io.z4.server.grpc.transport.CallListener;
import io.z4.server.grpc.transport.GrpcCall;
import io.z4.server.grpc.transport.InboundMessage;
import io.z4.server.leader.LeaderLifecycle;
import io.z4.server.service.PeerParts;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One call of {@code Backup/Stream}. It reads a chunk only when the client has room for it. Owned
 * by the gRPC event loop, except that its {@link Export} is used on {@code reader} alone.
 */
final class BackupStream implements CallListener {
  private static final Logger LOG = LoggerFactory.getLogger(BackupStream.class);
  private static final long REVIEW_MILLIS = 500;

  /** A backup that sends nothing for this many write timeouts has stalled. */
  private static final int STALL_TIMEOUTS = 6;

  private final Context context;
  private final GrpcCall call;
  private final PeerParts parts;
  private final Executor reader;
  private final CompletableFuture<Export> export;
  private final Promise<@Nullable Void> over = Promise.promise();

  /** A backup that begins on a full disk may be the way out of it, so it may run on. */
  private final boolean beganOnLowDisk;

  private boolean accepted;
  private boolean requested;
  private boolean reading;
  private long progressNanos = System.nanoTime();
  private long sentBytes;

  BackupStream(
      Context context, GrpcCall call, PeerParts parts, Executor reader, ReadBarrier readBarrier) {
    this.context = context;
    this.call = call;
    this.parts = parts;
    this.reader = reader;
    beganOnLowDisk = parts.space().isLow();
    export = readBarrier.await().thenCompose(done -> Export.begin(parts.raft(), parts.replica()));
  }

  /** Completes once the backup holds nothing any more. */
  Future<?> run() {
    long timer = context.owner().setPeriodic(REVIEW_MILLIS, id -> review());
    Future.fromCompletionStage(export, context).onComplete(begun -> accept(), this::fail);
    call.listen(this);
    return over.future()
        .compose(
            nothing -> {
              context.owner().cancelTimer(timer);
              return Future.fromCompletionStage(
                  export.thenAcceptAsync(Export::close, reader), context);
            });
  }

  @Override
  public void message(InboundMessage message) {
    try {
      call.parse(message, BackupRequest.getDefaultInstance());
    } finally {
      call.release(message);
    }
    requested = true;
    readNext();
  }

  @Override
  public void halfClosed() {
    if (!requested) {
      broken(ServiceException.invalid("the call has no request"));
    }
  }

  @Override
  public void broken(ServiceException fault) {
    end(fault);
  }

  @Override
  public void cancelled() {
    over.tryComplete();
  }

  @Override
  public void drained() {
    readNext();
  }

  @Override
  public void stopping() {
    end(ServiceException.rejected(LeaderLifecycle.SHUTTING_DOWN));
  }

  /** Until the headers have come, a client may still turn to another peer. */
  private void accept() {
    accepted = true;
    call.sendHeaders();
    readNext();
  }

  private void readNext() {
    if (accepted && requested && !reading && !call.isOver() && call.hasRoom()) {
      reading = true;
      Future.fromCompletionStage(export.thenApplyAsync(Export::next, reader), context)
          .onComplete(this::send, this::fail);
    }
  }

  private void send(BackupChunk chunk) {
    reading = false;
    progressNanos = System.nanoTime();
    sentBytes += chunk.getData().size();
    call.send(chunk);
    if (Export.isLast(chunk) && !call.isOver()) {
      LOG.info("Sent a backup of {} bytes", sentBytes);
      end(null);
    } else {
      readNext();
    }
  }

  private void review() {
    long silentMillis = TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - progressNanos);
    if (silentMillis >= STALL_TIMEOUTS * parts.writeTimeoutMillis()) {
      LOG.warn("Ending a backup that has not moved for {} ms", silentMillis);
      // A status would wait behind the chunks that the client does not read.
      if (call.unsentBytes() > 0) {
        call.evict();
      }
      end(ServiceException.rejected("the backup has not moved for " + silentMillis + " ms"));
    } else if (beganOnLowDisk ? parts.space().isRunningOut() : parts.space().isLow()) {
      end(
          ServiceException.exhausted(
              "this peer's disk is nearly full, and a backup keeps it from freeing space"));
    }
  }

  private void fail(Throwable failure) {
    Throwable cause =
        failure instanceof CompletionException
            ? Objects.requireNonNullElse(failure.getCause(), failure)
            : failure;
    if (cause instanceof StoreClosedException) {
      end(ServiceException.rejected(cause.getMessage() + "; run the backup again"));
    } else if (cause instanceof DamageException || cause instanceof MalformedException) {
      LOG.error("A backup could not read the store: {}", cause.getMessage());
      end(
          new ServiceException(
              ServiceException.Code.DATA_LOSS, "this peer's store is damaged; ask another"));
    } else {
      end(cause);
    }
  }

  private void end(@Nullable Throwable failure) {
    call.finish(failure);
    over.tryComplete();
  }
}
