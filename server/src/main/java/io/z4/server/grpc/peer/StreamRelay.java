package io.z4.server.grpc.peer;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.RequestOptions;
import io.vertx.grpc.common.GrpcStatus;
import io.vertx.grpc.server.StatusException;
import io.z4.core.raft.NotStoredException;
import io.z4.core.raft.cluster.Member;
import io.z4.protocol.rpc.Unreachable;
import io.z4.server.grpc.transport.CallListener;
import io.z4.server.grpc.transport.CallStatus;
import io.z4.server.grpc.transport.Deframer;
import io.z4.server.grpc.transport.GrpcCall;
import io.z4.server.grpc.transport.InboundMessage;
import io.z4.server.routing.LeaderLocator;
import java.util.List;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/**
 * Passes one call to the leader and its answers back, each at the pace of its reader. A stream's
 * requests are held back until the leader has accepted the call, so until then it can be sent
 * again.
 */
public final class StreamRelay implements CallListener {
  /** The token is the client's own, so a call gains no rights by being forwarded. */
  private static final List<String> PASSED_HEADERS =
      List.of("queue", "queue-bin", "max-in-flight", "held-back", "authorization");

  private static final int MAX_UNSENT_BYTES = 128 * 1024;
  private static final int CONNECT_MILLIS = 1000;

  /** How long a leader that has been replaced has to end its calls itself, with a known outcome. */
  private static final long PARTING_MILLIS = 300;

  private static final long LONG_PARTING_MILLIS = 5000;

  /** How long the acks of a client that has gone have to reach the leader. */
  private static final long LAST_WRITES_MILLIS = 2000;

  private final Context context;
  private final LeaderLocator gate;
  private final GrpcCall call;
  private final Member leader;
  private final @Nullable InboundMessage soleRequest;
  private final boolean isLong;
  private final Promise<@Nullable Void> done = Promise.promise();
  private final Runnable watcher = this::leaderMayHaveChanged;
  private @Nullable HttpClientRequest upstream;
  private @Nullable HttpClientResponse answers;

  /** The start of an answer. Only whole ones go on, so that the call can end between any two. */
  private Buffer partial = Buffer.buffer(0);

  private long unsentBytes;
  private long timer = -1;
  private boolean mayHaveSent;
  private boolean parting;
  private boolean halfClosed;
  private boolean stopping;

  /** {@code soleRequest} is null for a stream. */
  public StreamRelay(
      Context context,
      LeaderLocator gate,
      GrpcCall call,
      Member leader,
      @Nullable InboundMessage soleRequest,
      boolean isLong) {
    this.context = context;
    this.gate = gate;
    this.call = call;
    this.leader = leader;
    this.soleRequest = soleRequest;
    this.isLong = isLong;
  }

  /** Fails with {@link NotStoredException} if the call is untouched; else it ends the call. */
  public Future<@Nullable Void> run(HttpClient peers, long writeTimeoutMillis) {
    gate.watch(watcher);
    if (!isLong) {
      // The leader has the write timeout too, and knows more about the outcome.
      abortIn(writeTimeoutMillis + CONNECT_MILLIS, "the leader did not answer in time");
    }
    RequestOptions options =
        new RequestOptions()
            .setMethod(HttpMethod.POST)
            .setHost(leader.address().host())
            .setPort(leader.grpcPort())
            .setURI(call.path())
            .setConnectTimeout(CONNECT_MILLIS)
            .putHeader("content-type", "application/grpc")
            .putHeader("te", "trailers")
            .putHeader(GrpcCall.FORWARDED, "1");
    for (String name : PASSED_HEADERS) {
      passHeader(name, options);
    }
    if (soleRequest == null) {
      passHeader("grpc-encoding", options);
    }
    peers.request(options).onComplete(this::connected, this::lost);
    return done.future();
  }

  private void passHeader(String name, RequestOptions options) {
    String value = call.headers().get(name);
    if (value != null) {
      options.putHeader(name, value);
    }
  }

  private void connected(HttpClientRequest request) {
    upstream = request.exceptionHandler(this::lost);
    request.response().onComplete(this::answered, this::lost);
    if (isDone()) {
      request.reset(GrpcCall.CANCEL);
    } else if (soleRequest == null) {
      request.setChunked(true).sendHead();
    } else {
      mayHaveSent = true;
      request.end(soleRequest.framed());
    }
  }

  private void answered(HttpClientResponse response) {
    CallStatus ending = CallStatus.from(response.headers());
    if (ending != null && ending.isRejection()) {
      mayHaveSent = false;
      abort(ending.message());
    } else if (ending != null) {
      end(ending);
    } else if (response.statusCode() != 200) {
      mayHaveSent = false;
      abort("the leader's address answers with HTTP status " + response.statusCode());
    } else if (!isDone()) {
      answers = response;
      response.handler(this::passOn).exceptionHandler(this::lost);
      response.endHandler(nothing -> ended(CallStatus.from(response.trailers())));
      if (!call.hasRoom()) {
        response.pause();
      }
      if (soleRequest != null) {
        halfClosed = true;
        call.listenOn(this);
        if (call.isOver()) {
          cancelled();
        }
      } else {
        mayHaveSent = true;
        if (!parting) {
          context.owner().cancelTimer(timer);
        }
        call.sendHeaders();
        call.listen(this);
        if (call.isOver()) {
          cancelled();
        }
      }
    }
  }

  private void passOn(Buffer bytes) {
    Buffer all = partial.length() == 0 ? bytes : partial.appendBuffer(bytes);
    int whole = 0;
    while (all.length() - whole >= Deframer.PREFIX_BYTES
        && all.length() - whole - Deframer.PREFIX_BYTES >= all.getInt(whole + 1)) {
      whole += Deframer.PREFIX_BYTES + all.getInt(whole + 1);
    }
    if (whole > 0 || partial.length() == 0) {
      partial = Buffer.buffer(0).appendBuffer(all, whole, all.length() - whole);
    }
    if (whole > 0) {
      call.sendFramed(all.slice(0, whole));
      if (soleRequest == null && !call.isOver() && !call.hasRoom()) {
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
    return unsentBytes < MAX_UNSENT_BYTES && !stopping;
  }

  @Override
  public boolean takesRaw(Buffer bytes) {
    if (!halfClosed) {
      int length = bytes.length();
      unsentBytes += length;
      requireNonNull(upstream).write(bytes).onComplete(written -> sent(length));
    }
    return true;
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
      requireNonNull(upstream).end();
    }
  }

  @Override
  public void broken(StatusException fault) {
    end(CallStatus.of(fault));
  }

  @Override
  public void cancelled() {
    abortIn(unsentBytes == 0 ? 1 : LAST_WRITES_MILLIS, "the client has gone");
  }

  /** A half-close has the leader answer all that it was sent. */
  @Override
  public void stopping() {
    stopping = !halfClosed;
    halfClosed();
  }

  private void leaderMayHaveChanged() {
    Member now = gate.status().leader();
    boolean same = now != null && now.folder().equals(leader.folder());
    if (!same && !parting) {
      parting = true;
      long millis = isLong ? LONG_PARTING_MILLIS : PARTING_MILLIS;
      abortIn(mayHaveSent ? millis : 1, "the leader has changed or is lost");
    }
  }

  private void ended(@Nullable CallStatus ending) {
    if (ending == null) {
      abort("the leader ended the call without a status");
    } else if (stopping && ending.status() != GrpcStatus.UNAVAILABLE) {
      end(CallStatus.rejected(LeaderLocator.SHUTTING_DOWN));
    } else {
      end(ending);
    }
  }

  private void lost(Throwable failure) {
    String why = failure instanceof SSLException ? ": " + Unreachable.why(failure, true) : "";
    abort("the leader at " + leader.grpcAddress() + " cannot be reached" + why);
  }

  private void abortIn(long millis, String reason) {
    context.owner().cancelTimer(timer);
    timer = context.owner().setTimer(millis, id -> abort(reason));
  }

  private void abort(String reason) {
    if (mayHaveSent) {
      end(CallStatus.unknown(reason));
    } else if (done.tryFail(new NotStoredException(reason))) {
      close();
    }
  }

  private void end(CallStatus ending) {
    if (done.tryComplete()) {
      call.finish(ending);
      close();
    }
  }

  private boolean isDone() {
    return done.future().isComplete();
  }

  private void close() {
    gate.unwatch(watcher);
    context.owner().cancelTimer(timer);
    if (upstream != null) {
      upstream.reset(GrpcCall.CANCEL);
    }
  }
}
