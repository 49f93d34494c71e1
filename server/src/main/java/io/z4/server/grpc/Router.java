package io.z4.server.grpc;

import com.google.protobuf.Message;
import com.google.protobuf.MessageLite;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.http.HttpClient;
import io.vertx.grpc.server.StatusException;
import io.z4.core.raft.Member;
import io.z4.core.raft.NotStoredException;
import io.z4.server.delivery.Gate;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Takes each call to the leader: this peer, or another through a {@link Relay}. It tries again only
 * what has certainly not been stored, and a call is forwarded only once.
 */
final class Router {
  private static final long RETRY_MILLIS = 20;

  /** Longer than the checks and the hand-over that may come before a change is turned down. */
  private static final long LONG_PATIENCE_MILLIS = 15_000;

  private final Context context;
  private final Gate gate;
  private final HttpClient peers;
  private final LargeAnswers largeAnswers;
  private final long writeTimeoutMillis;
  private boolean stopping;

  Router(
      Context context,
      Gate gate,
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
  void stop() {
    stopping = true;
  }

  void serve(Call call, Method method) {
    try {
      if (stopping) {
        call.finish(Ending.rejected(Gate.SHUTTING_DOWN));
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
      call.finish(Ending.of(refusal));
    }
  }

  private <Q extends Message> void serveUnary(Call call, Method.Unary<Q> method) {
    SoleRequest.read(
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
    private final Call call;
    private final @Nullable Inbound request;
    private final boolean isLong;
    private final long deadlineNanos;
    private Consumer<Method.Lead> here = lead -> {};

    Journey(Call call, @Nullable Inbound request, boolean isLong) {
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
              retry(Ending.of(refusal));
            } else {
              SoleRequest.answer(call, reply).onComplete(answered -> done.complete());
            }
          });
    }

    private long leftMillis() {
      return (deadlineNanos - System.nanoTime()) / 1_000_000;
    }

    private void attempt() {
      gate.route(Math.min(leftMillis(), writeTimeoutMillis))
          .onComplete(this::follow, failure -> end(Ending.of(failure)));
    }

    private void follow(Gate.Route route) {
      if (call.isOver()) {
        done.complete();
      } else if (route instanceof Gate.Route.Here local) {
        String address = call.isForwarded() ? gate.status().self().grpcAddress().toString() : "";
        here.accept(new Method.Lead(local.leadership(), address, largeAnswers, call.connection()));
      } else if (call.isForwarded()) {
        end(Ending.rejected("the leader has changed"));
      } else {
        Member leader = ((Gate.Route.There) route).leader();
        new Relay(context, gate, call, leader, request, isLong)
            .run(peers, writeTimeoutMillis)
            .onComplete(relayed -> done.complete(), failure -> retry(Ending.of(failure)));
      }
    }

    private void retry(Ending rejection) {
      if (call.isForwarded() || leftMillis() <= RETRY_MILLIS) {
        end(rejection);
      } else {
        context.owner().setTimer(RETRY_MILLIS, timer -> attempt());
      }
    }

    private void end(Ending ending) {
      call.finish(ending);
      done.complete();
    }
  }
}
