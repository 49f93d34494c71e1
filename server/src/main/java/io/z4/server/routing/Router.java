package io.z4.server.routing;

import com.google.protobuf.Message;
import com.google.protobuf.MessageLite;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.http.HttpClient;
import io.vertx.grpc.server.StatusException;
import io.z4.core.raft.NotStoredException;
import io.z4.core.raft.cluster.Member;
import io.z4.server.grpc.Method;
import io.z4.server.grpc.peer.StreamRelay;
import io.z4.server.grpc.transport.CallStatus;
import io.z4.server.grpc.transport.GrpcCall;
import io.z4.server.grpc.transport.InboundMessage;
import io.z4.server.grpc.transport.SingleRequestReader;
import io.z4.server.service.LargeAnswers;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Takes each call to the leader: this peer, or another through a {@link StreamRelay}. It tries
 * again only what has certainly not been stored, and a call is forwarded only once.
 */
public final class Router {
  private static final long RETRY_MILLIS = 20;

  /** Longer than the checks and the hand-over that may come before a change is turned down. */
  private static final long LONG_PATIENCE_MILLIS = 15_000;

  private final Context context;
  private final LeaderLocator gate;
  private final HttpClient peers;
  private final LargeAnswers largeAnswers;
  private final long writeTimeoutMillis;
  private boolean stopping;

  public Router(
      Context context,
      LeaderLocator gate,
      HttpClient peers,
      LargeAnswers largeAnswers,
      long writeTimeoutMillis) {
    this.largeAnswers = largeAnswers;
    this.context = context;
    this.gate = gate;
    this.peers = peers;
    this.writeTimeoutMillis = writeTimeoutMillis;
  }

  /** From now on, new calls are turned away. */
  public void stop() {
    stopping = true;
  }

  public void serve(GrpcCall call, Method method) {
    try {
      if (stopping) {
        call.finish(CallStatus.rejected(LeaderLocator.SHUTTING_DOWN));
      } else if (method instanceof Method.Local local) {
        local.serve().accept(call);
      } else if (method instanceof Method.Unary<?> unary) {
        serveUnary(call, unary);
      } else {
        Consumer<Method.Lead> stream = ((Method.Streaming) method).check().apply(call);
        Journey journey = new Journey(call, null, false);
        journey.start(
            lead -> {
              stream.accept(lead);
              journey.done.complete();
            });
      }
    } catch (StatusException refusal) {
      call.finish(CallStatus.of(refusal));
    }
  }

  private <Q extends Message> void serveUnary(GrpcCall call, Method.Unary<Q> method) {
    SingleRequestReader.read(
        call,
        request -> {
          Method.Work work = method.check().apply(call.parse(request, method.parser()));
          Journey journey = new Journey(call, request, method.isLong());
          journey.start(lead -> journey.answer(work.run(lead)));
          return journey.done.future();
        });
  }

  /** One call's way to the leader. */
  private final class Journey {
    final Promise<@Nullable Void> done = Promise.promise();
    private final GrpcCall call;
    private final @Nullable InboundMessage request;
    private final boolean isLong;
    private final long deadlineNanos;
    private Consumer<Method.Lead> here = lead -> {};

    Journey(GrpcCall call, @Nullable InboundMessage request, boolean isLong) {
      this.call = call;
      this.request = request;
      this.isLong = isLong;
      long patienceMillis = writeTimeoutMillis + (isLong ? LONG_PATIENCE_MILLIS : 0);
      deadlineNanos = System.nanoTime() + patienceMillis * 1_000_000;
    }

    void start(Consumer<Method.Lead> onLeader) {
      here = onLeader;
      attempt();
    }

    void answer(Future<? extends MessageLite> reply) {
      reply.onComplete(
          result -> {
            if (result.cause() instanceof NotStoredException refusal) {
              retry(CallStatus.of(refusal));
            } else {
              SingleRequestReader.answer(call, reply).onComplete(answered -> done.complete());
            }
          });
    }

    private long leftMillis() {
      return (deadlineNanos - System.nanoTime()) / 1_000_000;
    }

    private void attempt() {
      gate.route(Math.min(leftMillis(), writeTimeoutMillis))
          .onComplete(this::follow, failure -> end(CallStatus.of(failure)));
    }

    private void follow(LeaderLocator.Route route) {
      if (call.isOver()) {
        done.complete();
      } else if (route instanceof LeaderLocator.Route.Here local) {
        String address = call.isForwarded() ? gate.status().self().grpcAddress().toString() : "";
        here.accept(new Method.Lead(local.leadership(), address, largeAnswers, call.connection()));
      } else if (call.isForwarded()) {
        end(CallStatus.rejected("the leader has changed"));
      } else {
        Member leader = ((LeaderLocator.Route.There) route).leader();
        new StreamRelay(context, gate, call, leader, request, isLong)
            .run(peers, writeTimeoutMillis)
            .onComplete(relayed -> done.complete(), failure -> retry(CallStatus.of(failure)));
      }
    }

    private void retry(CallStatus rejection) {
      if (call.isForwarded() || leftMillis() <= RETRY_MILLIS) {
        end(rejection);
      } else {
        context.owner().setTimer(RETRY_MILLIS, timer -> attempt());
      }
    }

    private void end(CallStatus ending) {
      call.finish(ending);
      done.complete();
    }
  }
}
