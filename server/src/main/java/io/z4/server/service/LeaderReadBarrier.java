package io.z4.server.service;

import com.google.protobuf.Empty;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.z4.core.raft.NotStoredException;
import io.z4.core.raft.cluster.Member;
import io.z4.protocol.AdminGrpcClient;
import io.z4.server.delivery.PeerParts;
import io.z4.server.grpc.peer.GrpcPeerClient;
import io.z4.server.routing.LeaderLocator;
import io.z4.server.routing.ReadBarrier;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Asks the leader how far the log is committed, and waits until this peer has applied that much.
 */
public final class LeaderReadBarrier implements ReadBarrier {
  private static final long RETRY_MILLIS = 50;

  private final Context context;
  private final LeaderLocator gate;
  private final GrpcPeerClient peers;
  private final PeerParts services;

  public LeaderReadBarrier(
      Context context, LeaderLocator gate, GrpcPeerClient peers, PeerParts services) {
    this.context = context;
    this.gate = gate;
    this.peers = peers;
    this.services = services;
  }

  @Override
  public CompletableFuture<@Nullable Void> await() {
    CompletableFuture<@Nullable Void> caughtUp = new CompletableFuture<>();
    context.runOnContext(
        nothing -> {
          long timer =
              context
                  .owner()
                  .setTimer(
                      services.writeTimeoutMillis(),
                      id ->
                          caughtUp.completeExceptionally(
                              new NotStoredException(LeaderLocator.NO_LEADER)));
          var unused = caughtUp.whenComplete((done, failure) -> context.owner().cancelTimer(timer));
          attempt(caughtUp);
        });
    return caughtUp;
  }

  private void attempt(CompletableFuture<@Nullable Void> caughtUp) {
    if (caughtUp.isDone()) {
      return;
    }
    gate.route(services.writeTimeoutMillis())
        .onFailure(caughtUp::completeExceptionally)
        .compose(this::readIndex)
        .compose(
            index ->
                Future.fromCompletionStage(
                    services
                        .raft()
                        .whenApplied(index)
                        .orTimeout(services.writeTimeoutMillis(), TimeUnit.MILLISECONDS),
                    context))
        .onComplete(
            applied -> caughtUp.complete(null),
            failure -> context.owner().setTimer(RETRY_MILLIS, id -> attempt(caughtUp)));
  }

  private Future<Long> readIndex(LeaderLocator.Route route) {
    if (route instanceof LeaderLocator.Route.Here here) {
      return here.leadership().barrier();
    }
    Member leader = ((LeaderLocator.Route.There) route).leader();
    Promise<Long> index = Promise.promise();
    Runnable watcher =
        () -> {
          if (!leader.equals(gate.status().leader())) {
            index.tryFail("the leader has changed");
          }
        };
    gate.watch(watcher);
    peers
        .call(
            leader.grpcAddress(),
            AdminGrpcClient.GetReadIndex,
            Empty.getDefaultInstance(),
            Duration.ofMillis(services.writeTimeoutMillis()))
        .onComplete(answer -> index.tryComplete(answer.getIndex()), index::tryFail);
    return index.future().onComplete(ended -> gate.unwatch(watcher));
  }
}
