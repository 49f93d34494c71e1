package io.z4.server.grpc.transport;

import io.vertx.core.buffer.Buffer;
import io.z4.server.error.ServiceException;

/**
 * Hears from the client of a {@link GrpcCall}. Nothing more comes once the call has been finished.
 */
public interface CallListener {
  /** The listener must {@link GrpcCall#release} the message once it has dealt with it. */
  default void message(InboundMessage message) {}

  default void halfClosed() {}

  /** The stream of requests cannot go on, and the listener must finish the call. */
  void broken(ServiceException fault);

  /** The client has cancelled or vanished. */
  default void cancelled() {}

  /** {@link GrpcCall#hasRoom} may have become true. */
  default void drained() {}

  /** Whether to read the next message now. The call asks again at each {@link GrpcCall#wake}. */
  default boolean wantsMore() {
    return true;
  }

  /** Returns whether the listener has taken the bytes as they are, in place of messages. */
  default boolean takesRaw(Buffer bytes) {
    return false;
  }

  /**
   * A client cannot be told that an ack was refused, so acks are read at any size that a stream can
   * bear, and even after a cancel.
   */
  default boolean carriesAcks() {
    return false;
  }

  /** A larger message is skipped without being held. */
  default int maxMessageBytes() {
    return carriesAcks() ? Deframer.MAX_SKIPPED_BYTES : InboundMessage.MAX_BYTES;
  }

  /** This peer is shutting down, and waits a little for the call to end. */
  default void stopping() {}
}
