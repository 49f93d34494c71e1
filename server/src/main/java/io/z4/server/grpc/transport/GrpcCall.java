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
import io.z4.server.memory.ClientPace;
import io.z4.server.memory.RequestMemory;
import io.z4.server.routing.Caller;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/**
 * One gRPC call, with back pressure both ways. Vert.x gRPC routes it and writes its status; its
 * messages go through {@link Deframer} and {@link CallOutput}. It reads nothing until someone
 * listens.
 */
public final class GrpcCall implements Caller.Port {
  /** Marks a call that another peer has forwarded. Its value tells that peer's clients apart. */
  public static final String FORWARDED = "z4-forwarded";

  /** The response header of a stream that gives the cluster's version. Release 1 sends none. */
  public static final String VERSION = "z4-version";

  private static final int MAX_UNSENT_BYTES = 256 * 1024;
  private static final int DISCARD_MILLIS = 5000;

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
  private final CallCharges charges;
  private final ClientPace pace = new ClientPace();
  private @Nullable CallListener listener;
  private @Nullable Runnable onGone;
  private @Nullable Buffer early;
  private OptionalLong deadlineNanos = OptionalLong.empty();
  private long deadlineTimer = -1;
  private int bufferedBytes;
  private boolean passesRaw;
  private boolean isTakenInTurn;
  private boolean hadMessage;
  private boolean paused;
  private boolean requestEnded;
  private boolean inputDone;
  private boolean headersSent;
  private boolean wakeScheduled;
  private boolean awaitsRoom;
  private boolean finished;
  private boolean ended;
  private boolean isClosed;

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
    charges = new CallCharges(context, this, memory);
  }

  /** Takes over the request's bytes. */
  public void open() {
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

  /** Whether it is a consumer's call, whose requests are acks. */
  boolean isPull() {
    return path().startsWith("/z4.Queue/Pull");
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
        deadlineNanos,
        this);
  }

  @Override
  public void whenGone(Runnable action) {
    onGone = action;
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
      charges.correct(message, before);
    }
  }

  /**
   * Says that the request will wait for long, and hold this much. Throws if there is no room for
   * that.
   */
  public void holdWhileWaiting(InboundMessage message, long bytes) {
    charges.holdWhileWaiting(message, bytes);
  }

  /**
   * Says that a follower takes such answers in turns. One has then stalled only if all of them
   * have.
   */
  public void forwardedInTurns() {
    isTakenInTurn = request.getHeader(FORWARDED) != null;
  }

  public void release(InboundMessage message) {
    charges.release(message);
    wake();
    leaveOnceReleased();
  }

  /** Returns whether more may be sent. If not, the listener is told when that may have changed. */
  public boolean hasRoom() {
    boolean room = output.unsentBytes() < MAX_UNSENT_BYTES && memory.hasRoomToSend(wake);
    awaitsRoom |= !room;
    return room;
  }

  /** Whether the client keeps up with its answers. If not, reading resumes once it does. */
  public boolean clientKeepsUp() {
    return hasFewerUnsent(MAX_UNSENT_BYTES);
  }

  /** Does the same with another limit. */
  public boolean hasFewerUnsent(int bytes) {
    boolean read = output.unsentBytes() < bytes;
    awaitsRoom |= !read;
    return read;
  }

  /** Adds a response header. Call it before anything is sent. */
  public void putHeader(String name, String value) {
    if (!finished) {
      response.headers().set(name, value);
    }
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

  /** Whether the client has long left a message unread or unfinished. Call it once a second. */
  boolean checkStalled() {
    if (isTakenInTurn && memory.followerProgress.containsKey(connection())) {
      pace.caughtUp();
      return false;
    }
    boolean owesRequest = deframer.isInsideMessage() || !(hadMessage || headersSent);
    boolean isReading = !inputDone && listener != null && !charges.awaitsRoom();
    if (unsentBytes() > 0 || (owesRequest && isReading)) {
      return pace.check();
    }
    pace.caughtUp();
    return false;
  }

  boolean isSilent() {
    return pace.isSilent();
  }

  public long unsentBytes() {
    return output.unsentBytes();
  }

  public void evict() {
    if (headersSent) {
      request.response().reset(isPull() ? REFUSED_STREAM : CANCEL);
      closed();
    } else {
      String reason = "the request stalled while this peer was short of memory";
      finish(new ServiceException(ServiceException.Code.UNAVAILABLE, reason, hadMessage));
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
    pace.moved(bytes);
    if (isTakenInTurn) {
      memory.followerProgress.put(connection(), System.nanoTime());
    }
    // While the client takes its answers, the peer may not read its next request.
    charges.moved(bytes);
    if (unsentBytes() == 0) {
      pace.caughtUp();
    }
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
        memory.answered.resetAfter(DISCARD_MILLIS, request);
      }
    }
  }

  private void received(Buffer bytes) {
    if (inputDone) {
      return;
    }
    if (listener == null) {
      early = early == null ? bytes : Buffer.buffer().appendBuffer(early).appendBuffer(bytes);
    } else if (listener.takesRaw(bytes)) {
      passesRaw = true;
    } else {
      deframer.add(bytes);
      charges.moved(bytes.length());
      pace.moved(unsentBytes() == 0 ? bytes.length() : 0);
    }
    read();
  }

  private void read() {
    try {
      if (!inputDone && listener != null) {
        passMessages(listener, charges);
        if (requestEnded && !inputDone && deframer.needsBytes() && listener.wantsMore()) {
          endInput(listener);
        }
      }
      if (!limitBuffers() && !isPull()) {
        throw ServiceException.rejected("this peer has no room for more requests now");
      }
    } catch (ServiceException fault) {
      dropInput();
      if (listener == null) {
        finish(fault);
      } else {
        listener.broken(fault);
      }
    }
  }

  private void passMessages(CallListener reader, Deframer.Room room) {
    int maxBytes = reader.maxMessageBytes();
    for (InboundMessage message;
        !inputDone && reader.wantsMore() && (message = deframer.next(maxBytes, room)) != null; ) {
      hadMessage = true;
      if (unsentBytes() == 0) {
        pace.caughtUp();
      }
      charges.accept(message);
      reader.message(message);
    }
  }

  private void endInput(CallListener reader) {
    if (deframer.isInsideMessage()) {
      throw ServiceException.invalid("the last request is cut short");
    }
    inputDone = true;
    reader.halfClosed();
  }

  /**
   * Pauses the client if too much is unread, and charges for what is buffered. Returns false if
   * there is no room for that.
   */
  private boolean limitBuffers() {
    int earlyBytes = early == null ? 0 : early.length();
    boolean isFull =
        earlyBytes + deframer.unreadHeapBytes() > RequestMemory.SMALL_BYTES
            || (passesRaw && listener != null && !listener.wantsMore());
    boolean pauses = isFull && !inputDone && !requestEnded;
    // A paused client may still fill its window.
    int bytes = earlyBytes + deframer.bufferedBytes() + (pauses ? CallMemory.WINDOW_BYTES : 0);
    boolean fits = memory.connections.addBuffered((long) bytes - bufferedBytes, pauses);
    bufferedBytes = bytes;
    pause(pauses);
    return fits;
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
    dropInput();
    Runnable action = onGone;
    onGone = null;
    if (action != null) {
      context.runOnContext(nothing -> action.run());
    }
  }

  private void dropInput() {
    inputDone = true;
    early = null;
    deframer.clear();
    charges.abandon();
    limitBuffers();
  }

  private void passLastAcks() {
    if (listener != null && listener.carriesAcks()) {
      try {
        passMessages(listener, (bytes, buffer, whole) -> bytes <= CallMemory.WINDOW_BYTES);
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
    isClosed = true;
    leaveOnceReleased();
    if (cancelled && listener != null) {
      listener.cancelled();
    }
  }

  /**
   * A cancelled call counts until its requests are answered, which bounds the commands that wait.
   */
  private void leaveOnceReleased() {
    if (isClosed && charges.holdsNothing()) {
      memory.closed(this);
    }
  }
}
