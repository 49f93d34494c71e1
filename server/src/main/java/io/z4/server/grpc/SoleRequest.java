package io.z4.server.grpc;

import com.google.protobuf.MessageLite;
import io.vertx.core.Future;
import io.vertx.grpc.server.StatusException;
import java.util.function.Function;

/** Reads the one request of a call, and holds its memory until the call is answered. */
final class SoleRequest implements CallListener {
  private final Call call;
  private final Function<Inbound, Future<?>> serve;
  private boolean received;

  private SoleRequest(Call call, Function<Inbound, Future<?>> serve) {
    this.call = call;
    this.serve = serve;
  }

  /** {@code serve} may throw {@link StatusException}. Its future ends its use of the request. */
  static void read(Call call, Function<Inbound, Future<?>> serve) {
    call.listen(new SoleRequest(call, serve));
  }

  /** Ends the call with the reply, or with its failure. */
  static Future<?> answer(Call call, Future<? extends MessageLite> reply) {
    return reply
        .onSuccess(
            message -> {
              call.send(message);
              call.finish(Ending.OK);
            })
        .onFailure(failure -> call.finish(Ending.of(failure)));
  }

  @Override
  public void message(Inbound message) {
    if (received) {
      call.release(message);
      return;
    }
    received = true;
    try {
      serve.apply(message).onComplete(served -> call.release(message));
    } catch (RuntimeException failure) {
      call.release(message);
      call.finish(Ending.of(failure));
    }
  }

  @Override
  public void halfClosed() {
    broken(Requests.invalid("the call has no request"));
  }

  @Override
  public void broken(StatusException fault) {
    if (!received) {
      call.finish(Ending.of(fault));
    }
  }
}
