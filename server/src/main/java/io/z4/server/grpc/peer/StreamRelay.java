package io.z4.server.grpc.peer;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpHeaders;
import io.z4.core.raft.cluster.Member;
import io.z4.server.error.ServiceException;
import io.z4.server.grpc.stream.PullHeaders;
import io.z4.server.grpc.transport.CallListener;
import io.z4.server.grpc.transport.Deframer;
import io.z4.server.grpc.transport.GrpcCall;
import io.z4.server.grpc.transport.InboundMessage;
import io.z4.server.leader.LeaderLifecycle;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Passes a stream's bytes to the leader and its answers back, each at the pace of its reader. The
 * requests are held back until the leader has accepted the call, so until then it can be sent
 * again.
 */
final class StreamRelay extends ForwardedCall implements CallListener {

  private static final int MAX_UNSENT_BYTES = 128 * 1024;

  /** How long the acks of a client that has gone have to reach the leader. */
  private static final long LAST_WRITES_MILLIS = 2000;

  private final GrpcCall call;

  /** If set, requests and answers go through it one by one. */
  private final @Nullable RequestScreen screen;

  /** The leader's side of the stream, once the leader has accepted it. */
  private @Nullable HttpClientResponse answers;

  /** The start of an answer. Only whole ones go on, so that the call can end between any two. */
  private Buffer partial = Buffer.buffer(0);

  private long unsentBytes;
  private boolean halfClosed;

  /** Why this peer has half-closed the stream in the client's place, or null. */
  private @Nullable ServiceException cutShortBy;

  StreamRelay(GrpcPeerClient client, Member leader, GrpcCall call, @Nullable RequestScreen screen) {
    super(client, leader, false);
    this.screen = screen;
    this.call = call;
  }

  Future<@Nullable Void> run() {
    MultiMap headers = HttpHeaders.headers();
    for (Map.Entry<String, String> header : call.headers()) {
      if (PullHeaders.NAMES.contains(header.getKey()) || header.getKey().equals("grpc-encoding")) {
        headers.add(header.getKey(), header.getValue());
      }
    }
    return run(call.path().substring(1), call.caller(), headers)
        .transform(
            (ok, cause) -> {
              ServiceException failure = cause == null ? null : ServiceException.of(cause);
              if (answers == null && failure != null) {
                return Future.failedFuture(failure);
              }
              boolean leaderIsGone = failure != null && failure.isUnavailable();
              call.finish(cutShortBy == null || leaderIsGone ? failure : cutShortBy);
              return Future.succeededFuture();
            });
  }

  @Override
  void send(HttpClientRequest request) {
    request.setChunked(true).sendHead();
  }

  @Override
  void receive(HttpClientResponse response) {
    answers = response.handler(this::passOn);
    if (!call.hasRoom()) {
      response.pause();
    }
    mayHaveSent = true;
    liftTimeLimit();
    call.sendHeaders();
    call.listen(this);
    if (call.isOver()) {
      cancelled();
    }
  }

  private void passOn(Buffer bytes) {
    Buffer all = partial.length() == 0 ? bytes : partial.appendBuffer(bytes);
    int whole = 0;
    while (all.length() - whole >= Deframer.PREFIX_BYTES
        && all.length() - whole - Deframer.PREFIX_BYTES >= all.getInt(whole + 1)) {
      int start = whole;
      whole += Deframer.PREFIX_BYTES + all.getInt(whole + 1);
      if (screen != null) {
        call.sendFramed(screen.amend(all.slice(start, whole)));
      }
    }
    if (whole > 0 || partial.length() == 0) {
      partial = Buffer.buffer(0).appendBuffer(all, whole, all.length() - whole);
    }
    if (whole > 0) {
      if (screen == null) {
        call.sendFramed(all.slice(0, whole));
      }
      if (!call.isOver() && !call.hasRoom()) {
        requireNonNull(answers).pause();
      }
    }
  }

  @Override
  public void drained() {
    requireNonNull(answers).resume();
  }

  @Override
  public boolean wantsMore() {
    return unsentBytes < MAX_UNSENT_BYTES
        && cutShortBy == null
        && (screen == null || screen.wantsMore());
  }

  @Override
  public boolean takesRaw(Buffer bytes) {
    if (screen == null) {
      write(bytes, () -> {});
    }
    return screen == null;
  }

  @Override
  public boolean carriesAcks() {
    return screen != null && screen.carriesAcks();
  }

  @Override
  public void message(InboundMessage message) {
    try {
      write(requireNonNull(screen).screen(message), () -> call.release(message));
    } catch (ServiceException refusal) {
      broken(refusal);
      call.release(message);
    }
  }

  private void write(Buffer bytes, Runnable release) {
    if (halfClosed) {
      release.run();
      return;
    }
    int length = bytes.length();
    unsentBytes += length;
    requireNonNull(answers)
        .request()
        .write(bytes)
        .onComplete(
            written -> {
              release.run();
              sent(length);
            });
  }

  private void sent(int bytes) {
    unsentBytes -= bytes;
    if (!call.isOver()) {
      call.wake();
    } else if (unsentBytes == 0) {
      abort("the client has gone");
    }
  }

  @Override
  public void halfClosed() {
    if (!halfClosed) {
      halfClosed = true;
      requireNonNull(answers).request().end();
    }
  }

  @Override
  public void broken(ServiceException fault) {
    if (carriesAcks()) {
      // The leader then ends the stream as a broken one, and not as after a half-close.
      write(RequestScreen.malformed(), () -> {});
    }
    cutShort(fault);
  }

  @Override
  public void cancelled() {
    abortIn(unsentBytes == 0 ? 1 : LAST_WRITES_MILLIS, "the client has gone");
  }

  @Override
  public void stopping() {
    if (call.headers().contains("grace-millis")) {
      // A half-close would give back the leases, which are to outlive the connection.
      abortIn(unsentBytes == 0 ? 1 : LAST_WRITES_MILLIS, LeaderLifecycle.SHUTTING_DOWN);
    } else {
      cutShort(ServiceException.rejected(LeaderLifecycle.SHUTTING_DOWN));
    }
  }

  /** A half-close makes the leader answer all that it was sent. */
  private void cutShort(ServiceException reason) {
    if (!halfClosed) {
      cutShortBy = reason;
      halfClosed();
    }
  }
}
