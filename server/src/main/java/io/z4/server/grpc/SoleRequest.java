package io.z4.server.grpc;

import com.google.protobuf.MessageLite;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.grpc.server.StatusException;
import java.util.function.Function;

/** Reads the one request of a call, and holds its memory until the call is answered. */
final class SoleRequest implements CallListener {
  private static final int MAX_OPEN_BYTES = 1024;

  private final Call call;
  private final Function<Inbound, Future<?>> serve;
  private final int maxMessageBytes;
  private boolean received;

  /** How much more the client may send. */
  private long leftBytes;

  private SoleRequest(Call call, long maxBytes, Function<Inbound, Future<?>> serve) {
    leftBytes = maxBytes;
    maxMessageBytes = (int) Math.min(maxBytes, Inbound.MAX_BYTES);
    this.call = call;
    this.serve = serve;
  }

  /** {@code serve} may throw {@link StatusException}. Its future ends its use of the request. */
  static void read(Call call, Function<Inbound, Future<?>> serve) {
    call.listen(new SoleRequest(call, Long.MAX_VALUE, serve));
  }

  /** The same for a method that is open to strangers, who must not make a peer hold much. */
  static void readSmall(Call call, Function<Inbound, Future<?>> serve) {
    call.listen(new SoleRequest(call, MAX_OPEN_BYTES, serve));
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
  public int maxMessageBytes() {
    return maxMessageBytes;
  }

  @Override
  public boolean takesRaw(Buffer bytes) {
    leftBytes -= bytes.length();
    if (leftBytes < 0) {
      broken(Requests.invalid("a health check must be at most " + MAX_OPEN_BYTES + " bytes"));
    }
    return leftBytes < 0;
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
    if (!received) {
      broken(Requests.invalid("the call has no request"));
    }
  }

  @Override
  public void broken(StatusException fault) {
    if (!received) {
      call.finish(Ending.of(fault));
    }
  }
}
