package io.z4.server.delivery;

import io.vertx.core.Context;
import io.z4.core.queue.Outcome;
import io.z4.core.replica.Replica;
import java.security.SecureRandom;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Carries what Raft and the replica report, in order, to the event loop that owns the {@link Gate}.
 * Thread-safe. Nothing is lost before {@link #open}, since Raft runs only after it.
 */
public final class Inbox implements Replica.Listener {
  private record Target(Context context, Gate gate) {}

  /** Made here because seeding it reads a file, which an event loop must not. */
  private final SecureRandom origins = new SecureRandom();

  private volatile @Nullable Target target;

  /** Call on the event loop that is to own the gate. */
  public Gate open(Context context, Services services) {
    Gate gate = new Gate(context, services, origins);
    target = new Target(context, gate);
    return gate;
  }

  public void statusChanged() {
    post(Gate::changed);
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

  private void post(Consumer<Gate> event) {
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
