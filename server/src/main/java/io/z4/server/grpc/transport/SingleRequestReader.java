package io.z4.server.grpc.transport;

import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.z4.server.error.ServiceException;
import java.util.function.Function;

/** Reads the one request of a call, and holds its memory until the call is answered. */
public final class SingleRequestReader implements CallListener {
  private static final int MAX_SMALL_BYTES = 1024;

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

  /**
   * Passes the request to {@code serve}, whose future ends its use of the request.
   *
   * @param small whether the method needs no token, so that its callers must not make a peer hold
   *     much
   */
  public static void read(GrpcCall call, boolean small, Function<InboundMessage, Future<?>> serve) {
    call.listen(new SingleRequestReader(call, small ? MAX_SMALL_BYTES : Long.MAX_VALUE, serve));
  }

  @Override
  public int maxMessageBytes() {
    return maxMessageBytes;
  }

  @Override
  public boolean takesRaw(Buffer bytes) {
    leftBytes -= bytes.length();
    if (leftBytes < 0) {
      broken(
          ServiceException.invalid("a health check must be at most " + MAX_SMALL_BYTES + " bytes"));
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
      call.finish(failure);
    }
  }

  @Override
  public void halfClosed() {
    if (!received) {
      broken(ServiceException.invalid("the call has no request"));
    }
  }

  @Override
  public void broken(ServiceException fault) {
    if (!received) {
      call.finish(fault);
    }
  }
}
