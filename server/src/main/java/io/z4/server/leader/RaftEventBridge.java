package io.z4.server.leader;

import io.z4.core.queue.command.Outcome;
import io.z4.core.replica.Replica;
import io.z4.server.loop.EventLoop;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Carries the reports of Raft and the replica, in order, to the event loop that owns the {@link
 * LeaderLifecycle}. Nothing is lost before {@link #open}, since Raft runs only after it.
 * Thread-safe.
 */
public final class RaftEventBridge implements Replica.Listener {
  private record Target(EventLoop loop, LeaderLifecycle lifecycle) {}

  private volatile @Nullable Target target;

  public void open(EventLoop loop, LeaderLifecycle lifecycle) {
    target = new Target(loop, lifecycle);
  }

  public void statusChanged() {
    post(LeaderLifecycle::changed);
  }

  @Override
  public void lead(long term) {
    post(lifecycle -> lifecycle.lead(term));
  }

  @Override
  public void applied(long index, Outcome outcome) {
    post(lifecycle -> lifecycle.applied(index, outcome));
  }

  @Override
  public void follow() {
    lead(0);
  }

  private void post(Consumer<LeaderLifecycle> event) {
    Target current = target;
    if (current == null) {
      return;
    }
    try {
      current.loop.execute(() -> event.accept(current.lifecycle));
    } catch (RejectedExecutionException ended) {
      // A stopping peer ends its event loops before Raft, which goes on following until then.
    }
  }
}
