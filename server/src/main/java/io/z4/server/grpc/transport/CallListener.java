package io.z4.server.grpc.transport;

import io.vertx.core.buffer.Buffer;
import io.vertx.grpc.server.StatusException;

/**
 * Hears from the client of a {@link GrpcCall}. Nothing more comes once the call has been finished.
 */
public interface CallListener {
  /** It must {@link GrpcCall#release} the message once that is dealt with. */
  default void message(InboundMessage message) {}

  default void halfClosed() {}

  /** The stream of requests cannot go on. It must finish the call. */
  void broken(StatusException fault);

  /** The client has cancelled or vanished. */
  default void cancelled() {}

  /** {@link GrpcCall#hasRoom} may have become true. */
  default void drained() {}

  /** Whether to read the next message now; asked again at each {@link GrpcCall#wake}. */
  default boolean wantsMore() {
    return true;
  }

  /** Returns whether it takes the bytes as they are, in place of messages. */
  default boolean takesRaw(Buffer bytes) {
    return false;
  }

  /**
   * Acks get no answer, so they are read at any size that a stream can bear, and after a cancel.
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
