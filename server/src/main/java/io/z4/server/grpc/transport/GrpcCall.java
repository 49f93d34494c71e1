package io.z4.server.grpc.transport;

import com.google.protobuf.Message;
import com.google.protobuf.MessageLite;
import io.vertx.core.Context;
import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.grpc.server.GrpcServerResponse;
import io.z4.server.error.ServiceException;
import io.z4.server.routing.Caller;
import java.util.OptionalLong;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;

/**
 * One gRPC call, with back pressure both ways. Vert.x gRPC routes it and writes its status; its
 * messages go through {@link Deframer} and {@link CallOutput}. It reads nothing until someone
 * listens.
 */
public final class GrpcCall {
  /** Marks a call that another peer has forwarded. Its value tells that peer's clients apart. */
  public static final String FORWARDED = "z4-forwarded";

  private static final int MAX_UNSENT_BYTES = 256 * 1024;
  private static final int DISCARD_MILLIS = 5000;

  /** A call that moves less than this between two sweeps counts as stalled. */
  private static final int MIN_PROGRESS_BYTES = 256 * 1024;

  /**
   * Clients read this code as UNAVAILABLE and may repeat what they sent, which is safe only for
   * acks.
   */
  private static final int REFUSED_STREAM = 7;

  public static final int CANCEL = 8;

  /** The connection is part of the key, so a forged header cannot take another client's turn. */
  private record ForwardedClient(HttpConnection via, int number) {}

  /** One instance, so that {@link CallMemory} finds it again among those that wait. */
  final Runnable wake = this::wake;

  private final Context context;
  private final HttpServerRequest request;
  private final GrpcServerResponse<?, ?> response;
  private final CallMemory memory;
  private final Deframer deframer;
  private final CallOutput output;
  private final IntPredicate mayHold = this::mayHold;
  private @Nullable CallListener listener;
  private @Nullable Buffer early;
  private OptionalLong deadlineNanos = OptionalLong.empty();
  private long deadlineTimer = -1;
  private long heldBytes;
  private int partialCharge;
  private int stalledSweeps;
  private long progressBytes;
  private boolean paused;
  private boolean requestEnded;
  private boolean inputDone;
  private boolean headersSent;
  private boolean wakeScheduled;
  private boolean awaitsRoom;
  private boolean finished;
  private boolean ended;

  public GrpcCall(
      Context context,
      HttpServerRequest request,
      GrpcServerResponse<?, ?> response,
      CallMemory memory) {
    this.context = context;
    this.request = request;
    this.response = response;
    this.memory = memory;
    deframer = new Deframer("gzip".equals(request.getHeader("grpc-encoding")));
    output = new CallOutput(request, memory, this::sent);
  }

  /** Takes over the request's bytes. */
  public void open() {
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

  /** Ends the call when its time runs out. Throws {@link ServiceException} for a bad timeout. */
  public void startDeadline() {
    String timeout = request.getHeader(GrpcTimeout.HEADER);
    if (timeout != null) {
      long nanos = GrpcTimeout.parseNanos(timeout);
      deadlineNanos = OptionalLong.of(System.nanoTime() + nanos);
      deadlineTimer = context.owner().setTimer(nanos / 1_000_000 + 1, timer -> expire());
      if (isLate()) {
        throw GrpcTimeout.exceeded();
      }
    }
  }

  public String path() {
    return request.path();
  }

  public HttpConnection connection() {
    return request.connection();
  }

  public MultiMap headers() {
    return request.headers();
  }

  public Caller caller() {
    String forwardedFor = request.getHeader(FORWARDED);
    return new Caller(
        request.getHeader("authorization"),
        forwardedFor != null,
        forwardedFor == null
            ? connection()
            : new ForwardedClient(connection(), forwardedFor.hashCode()),
        false,
        () -> finished || isLate(),
        deadlineNanos);
  }

  /** After a pause of the process, this is true before the deadline's timer has fired. */
  private boolean isLate() {
    return deadlineNanos.isPresent() && System.nanoTime() - deadlineNanos.getAsLong() >= 0;
  }

  /** To the listener, the end of the time is the same as a cancel. */
  private void expire() {
    if (!finished) {
      passLastAcks();
      finish(GrpcTimeout.exceeded());
      if (listener != null) {
        listener.cancelled();
      }
    }
  }

  /** Whether it has been finished or cancelled. */
  public boolean isOver() {
    return finished;
  }

  public void listen(CallListener next) {
    listener = next;
    Buffer bytes = early;
    early = null;
    if (bytes != null) {
      received(bytes);
    } else {
      read();
    }
  }

  /** Passes a call that has had its one request to another listener. */
  public void replaceListener(CallListener next) {
    listener = next;
  }

  /** Throws {@link ServiceException} for a bad message. */
  public <T extends Message> T parse(InboundMessage message, T blank) {
    int before = message.charge;
    try {
      return message.parse(blank);
    } finally {
      heldBytes += message.charge - before;
      memory.change((long) message.charge - before);
    }
  }

  public void release(InboundMessage message) {
    heldBytes -= message.charge;
    memory.change(-message.charge);
    wake();
  }

  /** Returns whether more may be sent. If not, the listener is told when that may have changed. */
  public boolean hasRoom() {
    boolean room = output.unsentBytes() < MAX_UNSENT_BYTES && memory.hasRoomToSend(wake);
    awaitsRoom |= !room;
    return room;
  }

  /** Whether the client keeps up with its answers. If not, reading resumes once it does. */
  public boolean clientKeepsUp() {
    boolean read = output.unsentBytes() < MAX_UNSENT_BYTES;
    awaitsRoom |= !read;
    return read;
  }

  public void sendHeaders() {
    if (!headersSent && !finished) {
      headersSent = true;
      response.writeHead();
    }
  }

  public void send(MessageLite message) {
    if (!finished) {
      output.add(message);
      wake();
    }
  }

  public void sendFramed(Buffer messages) {
    if (!finished) {
      output.add(messages);
      wake();
    }
  }

  /** Ends the call with a failure's status, or with OK for null. */
  public void finish(@Nullable Throwable failure) {
    if (finished) {
      return;
    }
    flush();
    stopReading();
    ServiceException status = failure == null ? null : ServiceException.of(failure);
    boolean timedOut = status != null && status.isUnavailable() && isLate();
    CallStatus.write(timedOut ? GrpcTimeout.exceeded() : status, response);
    endOnceSent();
  }

  /** Writes and reads on, once the event loop has done what it is doing. */
  public void wake() {
    if (!wakeScheduled) {
      wakeScheduled = true;
      context.runOnContext(nothing -> woken());
    }
  }

  public void stopping() {
    if (listener != null && !finished) {
      listener.stopping();
    }
  }

  /** For how many sweeps in a row the client has left a message unread or unfinished. */
  int countStalledSweep() {
    stalledSweeps =
        stalledBytes() == 0 || progressBytes >= MIN_PROGRESS_BYTES ? 0 : stalledSweeps + 1;
    progressBytes = 0;
    return stalledSweeps;
  }

  public long stalledBytes() {
    return output.unsentBytes() + partialCharge;
  }

  public void evict() {
    if (headersSent) {
      request.response().reset(path().startsWith("/z4.Queue/Pull") ? REFUSED_STREAM : CANCEL);
      closed();
    } else {
      finish(ServiceException.rejected("the request stalled while this peer was short of memory"));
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

  private void sent(int bytes) {
    progressBytes += stalledBytes() == 0 ? MIN_PROGRESS_BYTES : bytes;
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
      progressBytes += output.unsentBytes() == 0 ? bytes.length() : 0;
    }
    read();
  }

  private void read() {
    if (inputDone || listener == null) {
      pause(early != null && !inputDone);
      return;
    }
    try {
      passMessages(listener, mayHold);
      chargePartial();
      if (requestEnded && !inputDone && !deframer.hasUnreadBytes() && listener.wantsMore()) {
        endInput(listener);
      }
    } catch (ServiceException fault) {
      inputDone = true;
      listener.broken(fault);
    }
    pause(!inputDone && (deframer.hasUnreadBytes() || !listener.wantsMore()));
  }

  private void passMessages(CallListener reader, IntPredicate admitted) {
    int maxBytes = reader.maxMessageBytes();
    for (InboundMessage message;
        !inputDone
            && reader.wantsMore()
            && (message = deframer.next(maxBytes, admitted)) != null; ) {
      heldBytes += message.charge;
      memory.change(message.charge);
      reader.message(message);
    }
  }

  private void endInput(CallListener reader) {
    if (!deframer.isInsideMessage()) {
      inputDone = true;
      reader.halfClosed();
    } else if (mayHold(0)) {
      throw ServiceException.invalid("the last request is cut short");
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
    context.owner().cancelTimer(deadlineTimer);
    finished = true;
    inputDone = true;
    early = null;
    deframer.clear();
    chargePartial();
    pause(false);
  }

  private void passLastAcks() {
    if (listener != null && listener.carriesAcks()) {
      try {
        passMessages(listener, bytes -> bytes <= CallMemory.WINDOW_BYTES);
      } catch (ServiceException fault) {
        // The acks before the fault have counted, and nobody is left to tell.
      }
    }
  }

  private void closed() {
    boolean cancelled = !finished;
    ended = true;
    if (cancelled) {
      finished = true;
      passLastAcks();
    }
    stopReading();
    output.close();
    memory.closed(this);
    if (cancelled && listener != null) {
      listener.cancelled();
    }
  }
}
