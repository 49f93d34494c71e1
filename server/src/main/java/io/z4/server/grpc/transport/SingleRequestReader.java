package io.z4.server.grpc.transport;

import com.google.protobuf.MessageLite;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.grpc.server.StatusException;
import io.z4.server.service.operations.Requests;
import java.util.function.Function;

/** Reads the one request of a call, and holds its memory until the call is answered. */
public final class SingleRequestReader implements CallListener {
  private static final int MAX_OPEN_BYTES = 1024;

  private final GrpcCall call;
  private final Function<InboundMessage, Future<?>> serve;
  private final int maxMessageBytes;
  private boolean received;

  /** How much more the client may send. */
  private long leftBytes;

  private SingleRequestReader(
      GrpcCall call, long maxBytes, Function<InboundMessage, Future<?>> serve) {
    leftBytes = maxBytes;
    maxMessageBytes = (int) Math.min(maxBytes, InboundMessage.MAX_BYTES);
    this.call = call;
    this.serve = serve;
  }

  /** {@code serve} may throw {@link StatusException}. Its future ends its use of the request. */
  public static void read(GrpcCall call, Function<InboundMessage, Future<?>> serve) {
    call.listen(new SingleRequestReader(call, Long.MAX_VALUE, serve));
  }

  /** The same for a method that is open to strangers, who must not make a peer hold much. */
  public static void readSmall(GrpcCall call, Function<InboundMessage, Future<?>> serve) {
    call.listen(new SingleRequestReader(call, MAX_OPEN_BYTES, serve));
  }

  /** Ends the call with the reply, or with its failure. */
  public static Future<?> answer(GrpcCall call, Future<? extends MessageLite> reply) {
    return reply
        .onSuccess(
            message -> {
              call.send(message);
              call.finish(CallStatus.OK);
            })
        .onFailure(failure -> call.finish(CallStatus.of(failure)));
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
  public void message(InboundMessage message) {
    if (received) {
      call.release(message);
      return;
    }
    received = true;
    try {
      serve.apply(message).onComplete(served -> call.release(message));
    } catch (RuntimeException failure) {
      call.release(message);
      call.finish(CallStatus.of(failure));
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
      call.finish(CallStatus.of(fault));
    }
  }
}
