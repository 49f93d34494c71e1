package io.z4.server.grpc;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.Message;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.net.HostAndPort;
import io.vertx.grpc.common.ServiceMethod;
import io.z4.core.raft.NotStoredException;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.Z4Exception;
import io.z4.protocol.rpc.Credentials;
import io.z4.protocol.rpc.Rpc;
import io.z4.server.access.AccessLevel;
import io.z4.server.delivery.PeerParts;
import io.z4.server.grpc.peer.GrpcPeerClient;
import io.z4.server.grpc.transport.CallStatus;
import io.z4.server.grpc.transport.InboundMessage;
import io.z4.server.routing.LeaderLocator;
import io.z4.server.service.LargeAnswers;
import io.z4.server.service.operations.SurveyOperations;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Serves the unary methods to another port of this peer, with the checks and the work of a gRPC
 * call. That port checks the caller's token, and bounds the calls and their memory.
 */
public final class InsideCalls {
  private static final long RETRY_MILLIS = 20;

  /** The leader may itself wait for as long as a write may take, and then has to answer. */
  private static final long FORWARDING_MILLIS = 1000;

  private static final Duration LONG_CALL = Duration.ofHours(1);

  private final Context context;
  private final LeaderLocator gate;
  private final GrpcPeerClient peers;
  private final Map<String, Method> methods;
  private final LargeAnswers largeAnswers;
  private final PeerParts services;
  private final Credentials own;

  /** Unlike {@link GrpcPeerClient}, it takes answers of any size. It is made at its first use. */
  private @Nullable Rpc toLeader;

  InsideCalls(
      Context context,
      LeaderLocator gate,
      GrpcPeerClient peers,
      Map<String, Method> methods,
      LargeAnswers largeAnswers,
      PeerParts services,
      Credentials own) {
    this.own = own;
    this.context = context;
    this.gate = gate;
    this.peers = peers;
    this.methods = methods;
    this.largeAnswers = largeAnswers;
    this.services = services;
  }

  public AccessLevel neededBy(ServiceMethod<?, ?> method) {
    return Needs.of(method.fullMethodName());
  }

  /**
   * Fails with a {@link Z4Exception}. The method is one that the leader answers, or {@code
   * SurveyCluster}. Any thread may call it.
   */
  public <Q extends Message> CompletableFuture<Message> call(
      ServiceMethod<? extends Message, Q> method, Q request) {
    CompletableFuture<Message> answer = new CompletableFuture<>();
    context.runOnContext(
        nothing ->
            Future.succeededFuture()
                .compose(begun -> serve(method, request))
                .onComplete(
                    answer::complete, failure -> answer.completeExceptionally(known(failure))));
    return answer;
  }

  private <Q extends Message> Future<Message> serve(
      ServiceMethod<? extends Message, Q> method, Q request) {
    if (method.equals(AdminGrpcClient.SurveyCluster)) {
      return new SurveyOperations(context, peers, services)
          .surveyCluster()
          .map(Message.class::cast);
    }
    Method.Unary<?> unary = (Method.Unary<?>) requireNonNull(methods.get(method.fullMethodName()));
    Method.Work work = check(unary, request);
    long waitMillis = services.writeTimeoutMillis();
    Duration patience =
        unary.isLong() ? LONG_CALL : Duration.ofMillis(2 * waitMillis + FORWARDING_MILLIS);
    return new Errand<>(method, request, work, patience)
        .attempt(System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(waitMillis));
  }

  private static <Q extends Message> Method.Work check(Method.Unary<Q> method, Message request) {
    int bytes = request.getSerializedSize();
    InboundMessage inbound =
        bytes > InboundMessage.MAX_BYTES
            ? InboundMessage.bad(InboundMessage.tooLarge(bytes))
            : InboundMessage.of(request.toByteArray());
    return method.check().apply(inbound.parse(method.parser()));
  }

  private static Z4Exception known(Throwable failure) {
    if (failure instanceof Z4Exception fromLeader) {
      return fromLeader;
    }
    CallStatus ending = CallStatus.of(failure);
    Z4Exception.Code code = Z4Exception.Code.OTHER;
    for (Z4Exception.Code each : Z4Exception.Code.values()) {
      code = each.name().equals(ending.status().name()) ? each : code;
    }
    return new Z4Exception(code, ending.message(), ending.maybeStored());
  }

  private static boolean isRejection(Throwable failure) {
    return failure instanceof NotStoredException
        || (failure instanceof Z4Exception remote
            && remote.code() == Z4Exception.Code.UNAVAILABLE
            && !remote.isOutcomeUnknown());
  }

  /** One call's way to the leader. It tries again only what has certainly not been stored. */
  private final class Errand<Q extends Message> {
    private final ServiceMethod<? extends Message, Q> method;
    private final Q request;
    private final Method.Work work;
    private final Duration patience;

    Errand(
        ServiceMethod<? extends Message, Q> method,
        Q request,
        Method.Work work,
        Duration patience) {
      this.method = method;
      this.request = request;
      this.work = work;
      this.patience = patience;
    }

    Future<Message> attempt(long deadlineNanos) {
      return gate.route(leftMillis(deadlineNanos))
          .compose(this::follow)
          .recover(
              failure ->
                  isRejection(failure) && leftMillis(deadlineNanos) > RETRY_MILLIS
                      ? context.owner().timer(RETRY_MILLIS).compose(due -> attempt(deadlineNanos))
                      : Future.failedFuture(failure));
    }

    private Future<Message> follow(LeaderLocator.Route route) {
      Future<?> answer =
          route instanceof LeaderLocator.Route.There there
              ? forward(there.leader().grpcAddress())
              : work.run(
                  new Method.Lead(
                      ((LeaderLocator.Route.Here) route).leadership(), "", largeAnswers, this));
      return answer.map(Message.class::cast);
    }

    private Future<?> forward(Endpoint leader) {
      if (toLeader == null) {
        toLeader = Rpc.create(context.owner(), own);
      }
      return toLeader.call(
          HostAndPort.create(leader.host(), leader.port()), method, request, patience);
    }

    private long leftMillis(long deadlineNanos) {
      return TimeUnit.NANOSECONDS.toMillis(deadlineNanos - System.nanoTime());
    }
  }
}
