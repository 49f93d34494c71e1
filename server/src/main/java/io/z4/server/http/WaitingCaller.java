package io.z4.server.http;

import io.z4.server.loop.EventLoop;
import io.z4.server.memory.RequestLane;
import io.z4.server.routing.Caller;
import java.util.concurrent.RejectedExecutionException;

/**
 * The HTTP port's side of a call that waits for a task. Its connection tells it from any thread
 * that it has closed.
 */
final class WaitingCaller implements Caller.Port {
  private final EventLoop leaderLoop;
  private final RequestLane answers;
  private volatile boolean gone;

  /** The leader's event loop owns this. */
  private Runnable onGone = () -> {};

  WaitingCaller(EventLoop leaderLoop, RequestLane answers) {
    this.leaderLoop = leaderLoop;
    this.answers = answers;
  }

  boolean isGone() {
    return gone;
  }

  void closed() {
    gone = true;
    onLeaderLoop(() -> onGone.run());
  }

  @Override
  public void whenGone(Runnable action) {
    onGone = action;
  }

  @Override
  public boolean hasRoom(Runnable wake) {
    return answers.hasRoom(() -> onLeaderLoop(wake));
  }

  private void onLeaderLoop(Runnable work) {
    try {
      leaderLoop.execute(work);
    } catch (RejectedExecutionException ended) {
      // The peer is stopping, and has ended its calls.
    }
  }
}
