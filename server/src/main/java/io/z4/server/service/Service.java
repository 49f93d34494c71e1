package io.z4.server.service;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.Message;
import io.vertx.core.Future;
import io.z4.core.raft.cluster.Member;
import io.z4.protocol.rpc.Limits;
import io.z4.protocol.rpc.Versions;
import io.z4.server.error.ServiceException;
import io.z4.server.routing.Caller;
import io.z4.server.routing.Router;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.function.Function;
import java.util.function.Supplier;

/**
 * Serves operations to the ports. A port checks the caller's {@link Right} before it reads a
 * request, and bounds its calls and their memory.
 */
public record Service(LocalPeer peer, Router router, LargeAnswers largeAnswers) {
  /**
   * Checks a request, and has it answered here or by the leader. Fails with a {@link
   * ServiceException}.
   */
  public <Q extends Message, R extends Message> Future<R> call(
      Operation<Q, R> operation, Q request, Caller caller) {
    try {
      if (operation.localAnswer != null) {
        return operation.localAnswer.apply(request, peer).recover(Service::failed);
      }
      Operation.Rule<R> rule = requireNonNull(operation.check).apply(request, peer);
      int version = operation.versionFor(request);
      Router.Policy policy = operation.policy();
      long startNanos = peer.loop().nanoTime();
      // A wait that goes on under another leader lasts only for the rest of its time.
      Supplier<Q> rest =
          () -> operation.after((peer.loop().nanoTime() - startNanos) / 1_000_000, request);
      return route(
          caller,
          new Router.Policy(policy.repeatable(), policy.isLong(), operation.waitMillis(request)),
          call -> {
            peer.requireVersion(version);
            Q now = rest.get();
            return (now.equals(request) ? rule : requireNonNull(operation.check).apply(now, peer))
                .run(call);
          },
          leader -> {
            peer.requireVersion(version);
            return peer.peers()
                .forward(leader, operation, rest.get(), caller)
                .recover(failure -> unlessLeaderIsOlder(failure, leader));
          });
    } catch (RuntimeException failure) {
      return failed(failure);
    }
  }

  /** A leader that lacks one of this peer's operations runs an older release. */
  private <R> Future<R> unlessLeaderIsOlder(Throwable failure, Member leader) {
    if (ServiceException.of(failure).code() != ServiceException.Code.UNIMPLEMENTED) {
      return failed(failure);
    }
    Set<String> ids = new TreeSet<>(Set.of(leader.id()));
    peer.raft()
        .status()
        .membersUnawareOf(Versions.HIGHEST)
        .forEach(each -> ids.add(each.member().id()));
    throw ServiceException.failedPrecondition(
        "an older release runs on %s; once every peer runs this one, run z4t upgrade"
            .formatted(String.join(", ", ids)));
  }

  /** Does the same as {@link #call}, for a port on another thread. */
  public <Q extends Message, R extends Message> CompletionStage<R> submit(
      Operation<Q, R> operation, Q request, Caller caller) {
    CompletableFuture<R> answer = new CompletableFuture<>();
    peer.loop()
        .execute(
            () ->
                call(operation, request, caller)
                    .onComplete(answer::complete, answer::completeExceptionally));
    return answer;
  }

  /** Runs {@code rule} if this peer leads, and else {@code forward}. Streams begin in this way. */
  public <T> Future<T> route(
      Caller caller,
      Router.Policy policy,
      Operation.Rule<T> rule,
      Function<Member, Future<T>> forward) {
    return router.route(
        caller,
        policy,
        leadership -> rule.run(new LeaderCall(leadership, peer, caller, largeAnswers)),
        forward);
  }

  /** Returns the message with which every port refuses a request that is too large. */
  public static String tooLarge(Object bytes) {
    return "the request has %s bytes, and the limit is %d; shorten its payload or metadata"
        .formatted(bytes, Limits.MAX_REQUEST_BYTES);
  }

  private static <R> Future<R> failed(Throwable failure) {
    return Future.failedFuture(ServiceException.of(failure));
  }
}
