package io.z4.server.cluster;

import com.google.protobuf.Empty;
import io.vertx.core.Future;
import io.z4.protocol.ReadIndex;
import io.z4.server.access.Tokens;
import io.z4.server.error.ServiceException;
import io.z4.server.routing.Caller;
import io.z4.server.routing.PeerHealth;
import io.z4.server.service.LocalPeer;
import io.z4.server.service.Service;
import io.z4.server.service.operations.ClusterOperations;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Makes a read of this peer's own copy linearizable. Thread-safe. */
public final class ReadBarrier {
  private final Service service;
  private final LocalPeer peer;
  private final Tokens tokens;

  public ReadBarrier(Service service, Tokens tokens) {
    this.service = service;
    this.tokens = tokens;
    peer = service.peer();
  }

  /**
   * Completes once this peer has applied every write that was confirmed before the call. Without a
   * quorum it fails, within the write timeout.
   */
  public CompletableFuture<@Nullable Void> await() {
    CompletableFuture<@Nullable Void> caughtUp = new CompletableFuture<>();
    long timeoutMillis = peer.parts().writeTimeoutMillis();
    Consumer<String> fail =
        reason -> caughtUp.completeExceptionally(ServiceException.rejected(reason));
    peer.loop()
        .execute(
            () -> {
              long timer =
                  peer.loop().setTimer(timeoutMillis, () -> fail.accept(PeerHealth.NO_LEADER));
              readIndex()
                  .map(
                      index ->
                          peer.raft()
                              .whenApplied(index)
                              .orTimeout(timeoutMillis, TimeUnit.MILLISECONDS))
                  .compose(peer.loop()::adopt)
                  .onComplete(
                      applied -> caughtUp.complete(null), failure -> fail.accept(reasonOf(failure)))
                  .onComplete(ended -> peer.loop().cancelTimer(timer));
            });
    return caughtUp;
  }

  private static String reasonOf(Throwable failure) {
    return failure instanceof ServiceException known ? known.getMessage() : PeerHealth.NO_LEADER;
  }

  /** Asks the leader how far the log is committed. */
  private Future<Long> readIndex() {
    var operation = ClusterOperations.GET_READ_INDEX;
    Caller self = Caller.vouchedFor(tokens.own(), this);
    return service.route(
        self,
        operation.policy(),
        call -> call.leadership().barrier(),
        leader ->
            peer.peers()
                .forward(leader, operation, Empty.getDefaultInstance(), self)
                .map(ReadIndex::getIndex));
  }
}
