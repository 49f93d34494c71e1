package io.z4.server.grpc;

import com.google.protobuf.Message;
import com.google.protobuf.MessageLite;
import com.google.protobuf.Parser;
import io.vertx.core.Context;
import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.grpc.server.GrpcServerResponse;
import io.vertx.grpc.server.StatusException;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;

/**
 * One gRPC call, with back pressure both ways. Vert.x gRPC routes it and writes its status; its
 * messages go through {@link Deframer} and {@link Output}. It reads nothing until someone listens.
 */
final class Call {
  /** Marks a call that another peer has forwarded. */
  static final String FORWARDED = "z4-forwarded";

  private static final int MAX_UNSENT_BYTES = 256 * 1024;
  private static final int DISCARD_MILLIS = 5000;

  /** Stands for UNAVAILABLE where trailers cannot get past unread messages. */
  private static final int REFUSED_STREAM = 7;

  /** Hears from the client. Nothing more comes once the call has been finished. */
  interface Listener {
    /** It must {@link Call#release} the message once that is dealt with. */
    default void message(Inbound message) {}

    default void halfClosed() {}

    /** The stream of requests cannot go on. It must finish the call. */
    void broken(StatusException fault);

    /** The client has cancelled or vanished. */
    default void cancelled() {}

    /** {@link Call#hasRoom} may have become true. */
    default void drained() {}

    /** Whether to read the next message now; asked again at each {@link Call#wake}. */
    default boolean wantsMore() {
      return true;
    }

    /** Returns whether it takes the bytes as they are, in place of messages. */
    default boolean takesRaw(Buffer bytes) {
      return false;
    }

    /** This peer is shutting down, and waits a little for the call to end. */
    default void stopping() {}
  }

  private final Context context;
  private final HttpServerRequest request;
  private final GrpcServerResponse<?, ?> response;
  private final CallMemory memory;
  private final Deframer deframer;
  private final Output output;
  private final IntPredicate mayHold = this::mayHold;
  private @Nullable Listener listener;
  private @Nullable Buffer early;
  private long heldBytes;
  private int partialCharge;
  private int stalledSweeps;
  private boolean paused;
  private boolean requestEnded;
  private boolean inputDone;
  private boolean headersSent;
  private boolean wakeScheduled;
  private boolean awaitsRoom;
  private boolean finished;
  private boolean ended;

  Call(
      Context context,
      HttpServerRequest request,
      GrpcServerResponse<?, ?> response,
      CallMemory memory) {
    this.context = context;
    this.request = request;
    this.response = response;
    this.memory = memory;
    deframer = new Deframer("gzip".equals(request.getHeader("grpc-encoding")));
    output = new Output(request, memory, this::sent);
  }

  /** Takes over the request's bytes. */
  void open() {
    memory.opened(this);
    request.handler(this::received);
    request.endHandler(
        nothing -> {
          requestEnded = true;
          read();
        });
    request.exceptionHandler(failure -> closed());
    request.response().closeHandler(nothing -> closed());
  }

  String path() {
    return request.path();
  }

  MultiMap headers() {
    return request.headers();
  }

  boolean isForwarded() {
    return request.headers().contains(FORWARDED);
  }

  /** Whether it has been finished or cancelled. */
  boolean isOver() {
    return finished;
  }

  void listen(Listener next) {
    listener = next;
    Buffer bytes = early;
    early = null;
    if (bytes != null) {
      received(bytes);
    } else {
      read();
    }
  }

  /** Passes the call to another listener, from within {@link Listener#message}. */
  void listenOn(Listener next) {
    listener = next;
  }

  /** Throws {@link StatusException} for a bad message. */
  <T extends Message> T parse(Inbound message, Parser<T> parser) {
    int before = message.charge;
    try {
      return message.parse(parser);
    } finally {
      heldBytes += message.charge - before;
      memory.change((long) message.charge - before);
    }
  }

  void release(Inbound message) {
    heldBytes -= message.charge;
    memory.change(-message.charge);
    wake();
  }

  /** If not, the listener is told when that may have changed. */
  boolean hasRoom() {
    boolean room = output.unsentBytes() < MAX_UNSENT_BYTES && memory.hasRoomToSend(this);
    awaitsRoom |= !room;
    return room;
  }

  /** Whether the client keeps up with its answers. If not, reading resumes once it does. */
  boolean isRead() {
    boolean read = output.unsentBytes() < MAX_UNSENT_BYTES;
    awaitsRoom |= !read;
    return read;
  }

  void sendHeaders() {
    if (!headersSent && !finished) {
      headersSent = true;
      response.writeHead();
    }
  }

  void send(MessageLite message) {
    if (!finished) {
      output.add(message);
      wake();
    }
  }

  void sendFramed(Buffer messages) {
    if (!finished) {
      output.add(messages);
      wake();
    }
  }

  void finish(Ending ending) {
    if (finished) {
      return;
    }
    flush();
    stopReading();
    ending.writeTo(response);
    endOnceSent();
  }

  /** Writes and reads on, once the event loop has done what it is doing. */
  void wake() {
    if (!wakeScheduled) {
      wakeScheduled = true;
      context.runOnContext(nothing -> woken());
    }
  }

  void stopping() {
    if (listener != null && !finished) {
      listener.stopping();
    }
  }

  /** For how many sweeps in a row the client has left a message unread or unfinished. */
  int countStalledSweep() {
    stalledSweeps = stalledBytes() == 0 ? 0 : stalledSweeps + 1;
    return stalledSweeps;
  }

  long stalledBytes() {
    return output.unsentBytes() + partialCharge;
  }

  void evict() {
    if (headersSent) {
      request.response().reset(REFUSED_STREAM);
      closed();
    } else {
      finish(Ending.rejected("the request stalled while this peer was short of memory"));
    }
  }

  private void woken() {
    wakeScheduled = false;
    flush();
    read();
    if (awaitsRoom && listener != null && !finished) {
      awaitsRoom = false;
      if (hasRoom()) {
        listener.drained();
      }
    }
  }

  private void flush() {
    if (!finished && output.unsentBytes() > 0) {
      sendHeaders();
      output.flush();
    }
  }

  private void sent() {
    stalledSweeps = 0;
    if (finished) {
      endOnceSent();
    } else if (awaitsRoom) {
      wake();
    }
  }

  /** Vert.x fails on trailers that are still waiting behind messages when the client cancels. */
  private void endOnceSent() {
    if (output.unsentBytes() == 0 && !ended) {
      ended = true;
      response.end().onComplete(written -> closed());
      if (!requestEnded) {
        context.owner().setTimer(DISCARD_MILLIS, timer -> request.response().reset(0));
      }
    }
  }

  private void received(Buffer bytes) {
    if (inputDone) {
      return;
    }
    if (listener == null) {
      early = early == null ? bytes : Buffer.buffer().appendBuffer(early).appendBuffer(bytes);
    } else if (!listener.takesRaw(bytes)) {
      deframer.add(bytes);
      if (output.unsentBytes() == 0) {
        stalledSweeps = 0;
      }
    }
    read();
  }

  private void read() {
    if (inputDone || listener == null) {
      pause(early != null && !inputDone);
      return;
    }
    try {
      Inbound message;
      while (!inputDone && listener.wantsMore() && (message = deframer.next(mayHold)) != null) {
        heldBytes += message.charge;
        memory.change(message.charge);
        listener.message(message);
      }
      chargePartial();
      if (requestEnded && !inputDone && !deframer.hasUnreadBytes() && listener.wantsMore()) {
        endInput(listener);
      }
    } catch (StatusException fault) {
      inputDone = true;
      listener.broken(fault);
    }
    pause(!inputDone && (deframer.hasUnreadBytes() || !listener.wantsMore()));
  }

  private void endInput(Listener reader) {
    if (!deframer.isInsideMessage()) {
      inputDone = true;
      reader.halfClosed();
    } else if (mayHold(0)) {
      throw Requests.invalid("the last request is cut short");
    }
  }

  private boolean mayHold(int bytes) {
    return memory.admits(this, heldBytes, bytes);
  }

  private void chargePartial() {
    int charge = deframer.partialCharge();
    memory.change(charge - partialCharge);
    partialCharge = charge;
  }

  private void pause(boolean wanted) {
    if (wanted != paused && !request.isEnded()) {
      paused = wanted;
      if (wanted) {
        request.pause();
      } else {
        request.resume();
      }
    }
  }

  private void stopReading() {
    finished = true;
    inputDone = true;
    early = null;
    deframer.clear();
    chargePartial();
    pause(false);
  }

  private void closed() {
    boolean cancelled = !finished;
    ended = true;
    stopReading();
    output.close();
    memory.closed(this);
    if (cancelled && listener != null) {
      listener.cancelled();
    }
  }
}
