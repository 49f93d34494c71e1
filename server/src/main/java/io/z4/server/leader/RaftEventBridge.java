package io.z4.server.leader;

import io.vertx.core.Context;
import io.z4.core.queue.command.Outcome;
import io.z4.core.replica.Replica;
import io.z4.server.delivery.PeerParts;
import io.z4.server.routing.LeaderLocator;
import java.security.SecureRandom;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Carries what Raft and the replica report, in order, to the event loop that owns the {@link
 * LeaderLocator}. Thread-safe. Nothing is lost before {@link #open}, since Raft runs only after it.
 */
public final class RaftEventBridge implements Replica.Listener {
  private record Target(Context context, LeaderLocator gate) {}

  /** Made here because seeding it reads a file, which an event loop must not. */
  private final SecureRandom origins = new SecureRandom();

  private volatile @Nullable Target target;

  /** Call on the event loop that is to own the gate. */
  public LeaderLocator open(Context context, PeerParts services) {
    LeaderLocator gate = new LeaderLocator(context, services, origins);
    target = new Target(context, gate);
    return gate;
  }

  public void statusChanged() {
    post(LeaderLocator::changed);
  }

  @Override
  public void lead(long term) {
    post(gate -> gate.lead(term));
  }

  @Override
  public void applied(long index, Outcome outcome) {
    post(gate -> gate.applied(index, outcome));
  }

  @Override
  public void follow() {
    post(gate -> gate.lead(0));
  }

  private void post(Consumer<LeaderLocator> event) {
    Target current = target;
    if (current == null) {
      return;
    }
    try {
      current.context.runOnContext(nothing -> event.accept(current.gate));
    } catch (RejectedExecutionException ended) {
      // A stopping peer ends its event loops before Raft, which goes on following until then.
    }
  }
}
