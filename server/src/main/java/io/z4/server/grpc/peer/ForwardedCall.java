package io.z4.server.grpc.peer;

import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.z4.core.raft.cluster.Member;
import io.z4.protocol.rpc.ConnectionPool;
import io.z4.server.error.ServiceException;
import io.z4.server.grpc.transport.CallStatus;
import io.z4.server.grpc.transport.GrpcCall;
import io.z4.server.grpc.transport.GrpcTimeout;
import io.z4.server.leader.LeaderLifecycle;
import io.z4.server.routing.Caller;
import org.jspecify.annotations.Nullable;

/**
 * One call to the leader in a client's place. It ends when the leader answers, is lost or is
 * replaced, and its failure tells whether the leader may have seen a request.
 */
abstract class ForwardedCall {
  /** The leader has the same time limits, and knows more about the outcome, so it answers first. */
  private static final int MARGIN_MILLIS = 1000;

  /** How long a leader that has been replaced has to end its calls itself, with a known outcome. */
  private static final long REPLACED_MILLIS = 300;

  private static final long LONG_CALL_REPLACED_MILLIS = 5000;
  private static final long PING_MILLIS = 1000;

  /** A subclass sets this before it sends its first request. */
  boolean mayHaveSent;

  private final GrpcPeerClient client;
  private final Member leader;
  private final boolean isLong;
  private final Promise<@Nullable Void> ended = Promise.promise();
  private final Runnable watcher = this::leaderMayHaveChanged;
  private @Nullable HttpClientRequest upstream;
  private long timer = -1;
  private long deadlineTimer = -1;
  private long leaderlessTimer = -1;
  private boolean leaderIsReplaced;
  private boolean isOpenStream;

  /** For how long the leader may keep the call waiting for a task. */
  private long waitMillis;

  private ConnectionPool connections;

  ForwardedCall(GrpcPeerClient client, Member leader, boolean isLong) {
    this.client = client;
    this.leader = leader;
    this.isLong = isLong;
    connections = client.connections;
  }

  /** Is called once there is a connection. */
  abstract void send(HttpClientRequest request);

  /** Is called once the leader has accepted the call. It must take the bytes of the answers. */
  abstract void receive(HttpClientResponse response);

  /** Says that the leader may keep the call waiting, and must hear at once if its client goes. */
  final void waitFor(long millis, Caller caller) {
    waitMillis = millis;
    connections = client.waitingConnections;
    caller.port().whenGone(() -> abort("the client has gone"));
  }

  /**
   * Succeeds if the leader ends the call with OK. Else it fails with a {@link ServiceException}.
   */
  final Future<@Nullable Void> run(String method, Caller caller, MultiMap headers) {
    client.lifecycle.watch(watcher);
    if (!isLong) {
      awaitAnswer(0);
    }
    headers
        .set("content-type", "application/grpc")
        .set("te", "trailers")
        .set(GrpcCall.FORWARDED, Integer.toString(caller.turnKey().hashCode()));
    if (caller.authorization() != null) {
      headers.set("authorization", caller.authorization());
    }
    connections
        .request(GrpcPeerClient.authority(leader.grpcAddress()))
        .onComplete(
            request -> {
              request.setURI("/" + method).headers().addAll(headers);
              connected(request, caller);
            },
            failure -> abort("this peer cannot call the leader: " + failure.getMessage()));
    return ended();
  }

  private void awaitAnswer(long extraMillis) {
    client.loop.cancelTimer(timer);
    timer =
        client.loop.setTimer(
            client.writeTimeoutMillis + MARGIN_MILLIS + extraMillis, this::checkOnLeader);
  }

  /**
   * An overloaded leader answers late, so the call waits on for as long as its connection lives.
   */
  private void checkOnLeader() {
    abortIn(PING_MILLIS, "the leader did not answer in time");
    long abortTimer = timer;
    if (upstream != null) {
      upstream
          .connection()
          .ping(Buffer.buffer(new byte[8]))
          .onSuccess(
              pong -> {
                if (timer == abortTimer && !isOpenStream && !ended().isComplete()) {
                  awaitAnswer(0);
                }
              });
    }
  }

  final Future<@Nullable Void> ended() {
    return ended.future();
  }

  private void connected(HttpClientRequest request, Caller caller) {
    upstream = request.exceptionHandler(this::lost);
    request.response().onComplete(this::answered, this::lost);
    if (ended().isComplete()) {
      request.reset(GrpcCall.CANCEL);
    } else if (caller.isGone().getAsBoolean()) {
      abort("the client has gone");
    } else {
      caller.deadlineNanos().ifPresent(deadline -> passDeadlineOn(deadline, request));
      if (waitMillis > 0 && !leaderIsReplaced) {
        awaitAnswer(waitMillis);
      }
      send(request);
    }
  }

  /** A leader of release 1 ignores the header, so the call is also cancelled from here. */
  private void passDeadlineOn(long deadlineNanos, HttpClientRequest request) {
    long millis = Math.max(0, deadlineNanos - client.loop.nanoTime()) / 1_000_000 + 1;
    request.putHeader(GrpcTimeout.HEADER, GrpcTimeout.format(millis));
    deadlineTimer = client.loop.setTimer(millis, () -> abort("the call's time has run out"));
  }

  private void answered(HttpClientResponse response) {
    if (CallStatus.isIn(response.headers())) {
      end(CallStatus.failureIn(response.headers()));
    } else if (response.statusCode() != 200) {
      end(
          ServiceException.rejected(
              "the leader's address answers with HTTP status " + response.statusCode()));
    } else if (!ended().isComplete()) {
      response
          .exceptionHandler(this::lost)
          .endHandler(
              nothing -> {
                if (CallStatus.isIn(response.trailers())) {
                  end(CallStatus.failureIn(response.trailers()));
                } else {
                  abort("the leader ended the call without a status");
                }
              });
      receive(response);
    }
  }

  private void leaderMayHaveChanged() {
    Member now = client.lifecycle.status().leader();
    if (waitMillis > 0 && client.lifecycle.isClosed()) {
      abort(LeaderLifecycle.SHUTTING_DOWN);
    } else if (now != null && now.folder().equals(leader.folder())) {
      client.loop.cancelTimer(leaderlessTimer);
      leaderlessTimer = -1;
    } else if (now == null && isOpenStream) {
      // The leader may only be slow, and would count a cancel as an attempt of each task.
      if (leaderlessTimer < 0) {
        leaderlessTimer =
            client.loop.setTimer(client.writeTimeoutMillis, () -> abort("the leader is lost"));
      }
    } else if (!leaderIsReplaced) {
      leaderIsReplaced = true;
      long millis = isLong ? LONG_CALL_REPLACED_MILLIS : REPLACED_MILLIS;
      abortIn(mayHaveSent ? millis : 1, "the leader has changed or is lost");
    }
  }

  private void lost(Throwable failure) {
    abort("the connection to the leader at " + leader.grpcAddress() + " was lost");
  }

  /** Lets the call last for as long as its leader leads. */
  final void liftTimeLimit() {
    isOpenStream = true;
    if (!leaderIsReplaced) {
      client.loop.cancelTimer(timer);
    }
  }

  final void abortIn(long millis, String reason) {
    client.loop.cancelTimer(timer);
    timer = client.loop.setTimer(millis, () -> abort(reason));
  }

  final void abort(String reason) {
    end(new ServiceException(ServiceException.Code.UNAVAILABLE, reason, mayHaveSent));
  }

  final void end(@Nullable ServiceException failure) {
    if (failure == null ? ended.tryComplete() : ended.tryFail(failure)) {
      client.lifecycle.unwatch(watcher);
      client.loop.cancelTimer(timer);
      client.loop.cancelTimer(deadlineTimer);
      client.loop.cancelTimer(leaderlessTimer);
      if (upstream != null) {
        upstream.reset(GrpcCall.CANCEL);
      }
    }
  }
}
