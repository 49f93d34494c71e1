package io.z4.server.service;

import com.google.protobuf.Message;
import io.vertx.core.Future;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.cluster.Member;
import io.z4.server.routing.Caller;
import java.time.Duration;

/** Calls operations on other peers. */
public interface PeerClient {
  /** Passes a caller's request to the leader. Fails with a {@code ServiceException}. */
  <Q extends Message, R extends Message> Future<R> forward(
      Member leader, Operation<Q, R> operation, Q request, Caller caller);

  /** Asks one peer, in this peer's own name. The message of a failure is fit for an operator. */
  <Q extends Message, R extends Message> Future<R> ask(
      Endpoint peer, Operation<Q, R> operation, Q request, Duration timeout);
}
