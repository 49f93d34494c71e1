package io.z4.server.simulation;

import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.queue.machine.RuleLimits;
import io.z4.core.simulation.Fault;
import io.z4.core.simulation.SimPeer;
import io.z4.core.simulation.SimReplica;
import io.z4.core.simulation.Workload;
import io.z4.protocol.Stage;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** Puts a {@link SimServer} into each simulated process, and runs its clients and the audits. */
final class ServerWorkload implements Workload {
  private final World world;
  private final Calls calls;
  private final Administrator administrator;
  private final Producers producers;
  private final List<SimConsumer> consumers = new ArrayList<>();
  private final Workers workers;
  private final WorkAudit workAudit;
  private final StoreAudit storeAudit;
  private final LeaseAudit leaseAudit;
  private final OrderAudit orderAudit;
  private final IdleAudit idleAudit;
  private double load;
  private boolean draining;

  /** {@code sabotage} is null for none. */
  ServerWorkload(Stage stage, Sabotage sabotage) {
    world = new World(stage, Tuning.draw(stage.cluster().random), sabotage);
    calls = new Calls(world);
    administrator = new Administrator(world, calls);
    producers = new Producers(world, calls);
    for (SimQueue queue : SimQueue.values()) {
      for (int left = queue == SimQueue.TICKS ? 1 : world.random.nextInt(1, 4); left > 0; left--) {
        consumers.add(new SimConsumer(world, calls, queue));
      }
    }
    workAudit = new WorkAudit(world);
    workers = new Workers(world, calls, workAudit);
    storeAudit = new StoreAudit(world);
    leaseAudit = new LeaseAudit(world);
    orderAudit = new OrderAudit(world);
    idleAudit = new IdleAudit(world);
  }

  @Override
  public RuleLimits ruleLimits() {
    return world.tuning.rules();
  }

  @Override
  public List<Fault> extraFaults() {
    return List.of(Fault.STOP, Fault.HAND_OVER, Fault.PAUSE, Fault.SLOW_THREADS);
  }

  @Override
  public SimPeer.Server startServer(SimPeer peer) {
    return new SimServer(world, peer);
  }

  @Override
  public boolean isReady() {
    return administrator.isDone();
  }

  @Override
  public void setLoad(double load) {
    this.load = load;
  }

  @Override
  public void step() {
    idleAudit.step();
    administrator.step();
    if (draining) {
      consumers.forEach(SimConsumer::drain);
      workers.drain();
    } else if (administrator.isDone()) {
      consumers.forEach(SimConsumer::step);
      workers.step(load);
      if (world.random.nextDouble() < load / 2) {
        producers.act();
      }
    }
    while (world.network.hasDueWork()) {
      world.network.runNext();
    }
  }

  @Override
  public void applied(SimReplica replica, long index, Batch batch, Outcome outcome) {
    if (index > world.ledger.index) {
      Ledger.Change change = world.ledger.advance(index, batch, outcome, replica.queues());
      storeAudit.applied(change);
      leaseAudit.applied(change);
      orderAudit.applied(change, replica.version());
      workAudit.applied(batch, outcome, replica.queues());
    }
  }

  @Override
  public boolean wasServedSince(long millis) {
    return producers.wereServedSince(millis);
  }

  @Override
  public void drain() {
    draining = true;
    administrator.deleteSchedule();
  }

  /** A call without an answer, or a stream without an end, keeps this false. */
  @Override
  public boolean isDrained(QueueMachine queues) {
    return calls.open() == 0
        && administrator.isDone()
        && workAudit.isEmpty()
        && consumers.stream().noneMatch(SimConsumer::isConnected)
        && Stream.of(SimQueue.values()).allMatch(queue -> queues.queue(queue.name()).tasks() == 0);
  }

  @Override
  public void finish() {
    producers.finish();
  }
}
