package io.z4.server.simulation;

import io.z4.core.history.Event;
import io.z4.core.history.Event.Call;
import io.z4.core.history.Event.Fate;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.model.Task;
import io.z4.core.simulation.SimPeer;
import io.z4.server.delivery.ConsumerTerms;
import io.z4.server.delivery.TaskSink;
import io.z4.server.error.ServiceException;
import io.z4.server.leader.ConsumerStream;
import io.z4.server.leader.Leadership;
import io.z4.server.metrics.Meters;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Predicate;

/**
 * Stands on the leader where the gRPC port has a Pull call, and checks what that call is promised.
 * All its methods run on the leader's event loop.
 */
final class SimStream implements TaskSink {
  /** The consumer's end of the stream. */
  interface Client {
    void received(Task task);

    void ended(boolean ok);
  }

  final SimQueue queue;
  final SimServer server;

  private final World world;
  private final Leadership leadership;
  private final Client client;
  private final ConsumerStream stream;
  private final Runnable connectionLost;
  private final long term;
  private final int leadershipChanges;

  /** The leases that were delivered or moved here, until an answer to them is submitted. */
  private final Set<Lease> held = new LinkedHashSet<>();

  private final List<Task> acked = new ArrayList<>();
  private int limit;
  private boolean stalled;
  private boolean halfClosed;
  private boolean finished;

  /** A {@code maxInFlight} of 0 leaves the limit to the queue. */
  SimStream(
      World world,
      SimServer server,
      Leadership leadership,
      SimQueue queue,
      int maxInFlight,
      Client client) {
    this.world = world;
    this.server = server;
    this.leadership = leadership;
    this.queue = queue;
    this.client = client;
    term = server.peer.term();
    leadershipChanges = server.leadershipChanges;
    limit = maxInFlight > 0 ? maxInFlight : Administrator.MAX_IN_FLIGHT;
    connectionLost = () -> client.ended(false);
    server.connections.add(connectionLost);
    server.streams.add(this);
    stream =
        new ConsumerStream(
            leadership, ConsumerTerms.plain(queue.name(), maxInFlight), this, this::finish);
  }

  long liveLeases() {
    held.removeIf(lease -> lease.ended);
    return halfClosed ? 0 : held.size();
  }

  boolean wantsTask() {
    return !stream.isEnding() && !stalled && liveLeases() < limit;
  }

  @Override
  public boolean hasRoom() {
    return !stalled;
  }

  @Override
  public Meters.Flow flow() {
    return Meters.Flow.PULL;
  }

  @Override
  public void deliver(Task task) {
    Lease lease = world.ledger.leases.get(task.lease());
    if (lease.delivered) {
      world.violate(lease + " was delivered twice");
    } else if (halfClosed) {
      world.violate(lease + " was delivered after a half-close");
    } else if (liveLeases() >= limit) {
      world.violate(lease + " was delivered beyond a limit of " + limit);
    }
    held.add(lease);
    if (world.is(Sabotage.LOST_DELIVERIES) && world.oneIn(20)) {
      return;
    }
    lease.delivered = true;
    lease.ahead.stream()
        .filter(earlier -> !earlier.delivered)
        .forEach(
            earlier -> world.violate(lease + " was delivered, and not the earlier " + earlier));
    // The checker knows no priorities or groups, and judges no order where the attempt is 0.
    world.history.add(
        new Event.Delivery(
            new Call(lease.grantedMillis, world.nowMillis(), Fate.CONFIRMED),
            Ledger.content(task),
            task.queue(),
            task.id().toString(),
            queue == SimQueue.PLAIN ? task.attempt() : 0,
            new Event.Lease(task.lease(), lease.leadership, lease.deadlineMicros),
            world.latestMicros));
    client.received(task);
  }

  void ack(Task task) {
    answer(
        acks -> {
          acked.add(task);
          if (!(world.is(Sabotage.LOST_ACKS) && world.oneIn(20))) {
            server.forget(lease -> lease.task.id().equals(task.id()));
            acks.ack(new Command.Remove(task.queue(), task.id()));
          }
        });
  }

  void nack(Task task, long delayMicros) {
    answer(
        acks -> {
          server.forget(lease -> lease.task.lease() == task.lease());
          mayEndEarly(task);
          acks.nack(new Command.Nack(task.queue(), task.id(), task.lease(), delayMicros, 0, ""));
        });
  }

  void extend(Task task, long micros) {
    answer(
        acks -> {
          server.forget(lease -> lease.task.lease() == task.lease());
          held.add(world.ledger.leases.get(task.lease()));
          mayEndEarly(task);
          acks.extend(new Command.Extend(task.queue(), task.id(), task.lease(), micros));
        });
  }

  private void answer(Consumer<ConsumerStream.Acks> submit) {
    if (!stream.isEnding()) {
      ConsumerStream.Acks acks = stream.new Acks(() -> {});
      submit.accept(acks);
      acks.close();
    }
  }

  /** Tells the checker that a lease may end before the deadline of its delivery. */
  private void mayEndEarly(Task task) {
    Call call = new Call(world.nowMillis(), world.nowMillis(), Fate.UNKNOWN);
    world.history.add(new Event.Release(call, Ledger.content(task), task.lease()));
  }

  /** Stops counting leases against this stream's limit. */
  void forget(Predicate<Lease> answered) {
    if (!halfClosed) {
      held.removeIf(answered);
    }
  }

  void limitTo(int leases) {
    if (!stream.isEnding()) {
      limit = leases;
      stream.subscription().limitTo(world.is(Sabotage.IGNORED_LIMITS) ? 100 : leases);
    }
  }

  void setStalled(boolean noRoom) {
    stalled = noRoom;
    if (!noRoom && !world.is(Sabotage.NO_RESUME)) {
      stream.subscription().resume();
    }
  }

  void halfClose() {
    if (!stream.isEnding()) {
      halfClosed = true;
      held.forEach(lease -> lease.halfClosed = true);
      held.forEach(lease -> mayEndEarly(lease.task));
    }
    if (world.is(Sabotage.HALF_CLOSE_AS_CANCEL)) {
      stream.cancel();
    }
    stream.halfClose();
  }

  void cancel() {
    if (!stream.isEnding()) {
      held.forEach(lease -> lease.cancelled = true);
      held.forEach(lease -> mayEndEarly(lease.task));
    }
    if (world.is(Sabotage.CANCEL_AS_HALF_CLOSE)) {
      stream.halfClose();
    }
    stream.cancel();
    disconnect();
  }

  private void disconnect() {
    server.connections.remove(connectionLost);
    server.streams.remove(this);
  }

  private void finish(ServiceException failure) {
    if (finished) {
      world.violate("a stream has ended twice");
    } else if (failure == null) {
      checkGoodEnd();
    } else if (!halfClosed) {
      checkLeadershipIsOver(failure);
    }
    finished = true;
    disconnect();
    client.ended(failure == null);
  }

  private void checkGoodEnd() {
    acked.stream()
        .filter(task -> world.ledger.current(task) != null)
        .forEach(
            task ->
                world.violate(
                    "a stream ended OK without storing the ack of " + Ledger.content(task)));
    if (leadership.equals(server.lifecycle.openLeadership())) {
      held.stream()
          .filter(lease -> !lease.ended)
          .forEach(lease -> world.violate("a stream ended OK without giving back " + lease));
    }
  }

  private void checkLeadershipIsOver(ServiceException failure) {
    SimPeer peer = server.peer;
    if (server.leadershipChanges > leadershipChanges || !peer.leads() || peer.term() != term) {
      return;
    }
    world.violate(peer + " still leads, and has ended a stream as " + failure.getMessage());
  }
}
