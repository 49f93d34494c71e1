package io.z4.server.simulation;

import io.z4.core.simulation.SimPeer;
import io.z4.server.loop.EventLoop;
import java.util.List;

/** The event loop of one simulated process. It has that peer's clocks, pauses and slow spells. */
final class SimLoop implements EventLoop {
  private final World world;
  private final SimPeer peer;
  private final Agenda work;
  private boolean closed;
  private long caughtUpMillis;
  private long resumedMillis;

  SimLoop(World world, SimPeer peer) {
    this.world = world;
    this.peer = peer;
    work = new Agenda(peer::steadyMillis);
  }

  /** Timers that fell due during a pause run before what other threads have posted after it. */
  void step() {
    while (!closed && work.hasDueWork() && peer.getsTime()) {
      try {
        work.runNext();
      } catch (RuntimeException e) {
        world.violate(peer + "'s event loop threw " + e + " at " + List.of(e.getStackTrace()));
      }
    }
    if (peer.steadyMillis() - caughtUpMillis >= 500) {
      resumedMillis = peer.steadyMillis();
    }
    if (isIdle()) {
      caughtUpMillis = peer.steadyMillis();
    }
  }

  /** For how long it has run without being held up for half a second. */
  long millisSincePause() {
    return peer.steadyMillis() - resumedMillis;
  }

  boolean isIdle() {
    return !work.hasDueWork();
  }

  void close() {
    closed = true;
  }

  @Override
  public void execute(Runnable task) {
    work.after(0, task);
  }

  @Override
  public long nowMicros() {
    return peer.nowMicros();
  }

  @Override
  public long nanoTime() {
    return peer.steadyMillis() * 1_000_000;
  }

  @Override
  public long setTimer(long millis, Runnable task) {
    return work.after(Math.max(1, millis) + (world.is(Sabotage.LATE_TIMERS) ? 50 : 0), task);
  }

  @Override
  public void cancelTimer(long id) {
    work.cancel(id);
  }
}
