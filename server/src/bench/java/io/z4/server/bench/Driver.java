package io.z4.server.bench;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.CompletableFuture;

/** One producer and one consumer of one new queue, through some system's client. */
interface Driver extends AutoCloseable {
  /** The most tasks that may be unconfirmed. */
  int WINDOW = 1000;

  /** Told by the client's threads. */
  interface Listener {
    void confirmed(int tasks);

    /** The driver acks the task on return. */
    void delivered(ByteBuffer payload);

    void failed(Throwable cause);

    default void confirmedBy(CompletableFuture<?> answer) {
      var unused =
          answer.whenComplete(
              (stored, failure) -> {
                if (failure == null) {
                  confirmed(1);
                } else {
                  failed(failure);
                }
              });
    }
  }

  @FunctionalInterface
  interface Factory {
    Driver open(String queue, Listener listener) throws Exception;
  }

  /** Does not wait for the confirm. One thread calls it. */
  void push(byte[] payload) throws Exception;

  /** Call once all tasks are delivered. Returns when the system has all of their acks. */
  void finish() throws Exception;

  /** How many tasks the system says that the queue holds. */
  long remaining() throws Exception;

  @Override
  void close() throws IOException;
}
