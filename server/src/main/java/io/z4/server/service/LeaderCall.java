package io.z4.server.service;

import io.vertx.core.Future;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.server.leader.Leadership;
import io.z4.server.routing.Caller;
import java.util.function.Function;
import java.util.function.Supplier;

/** One call that has reached the leader: what an {@link Operation.Rule} works with. */
public record LeaderCall(
    Leadership leadership, LocalPeer peer, Caller caller, LargeAnswers largeAnswers) {
  /** Returns this peer's gRPC address if the call came through another peer, and else "". */
  public String forwardedTo() {
    return caller.forwarded() ? peer.raft().status().self().grpcAddress().toString() : "";
  }

  /** Loads an answer that may be large, once it is this caller's turn. */
  public <T> Future<T> inTurn(Supplier<Future<T>> load) {
    return largeAnswers.inTurn(caller, load);
  }

  /**
   * Whether an answer would be passed on soon. If not, {@code wake} runs once that may have
   * changed.
   */
  public boolean hasRoom(Runnable wake) {
    return largeAnswers.hasRoom(caller, wake);
  }

  /** Makes a linearizable read, whose answer may be large. */
  public <T> Future<T> read(Function<QueueMachine, T> question) {
    return leadership.barrier().compose(index -> inTurn(() -> leadership.readLocally(question)));
  }
}
