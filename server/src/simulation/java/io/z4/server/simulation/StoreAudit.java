package io.z4.server.simulation;

import io.z4.core.history.Event;
import io.z4.core.history.Event.Call;
import io.z4.core.history.Event.Fate;
import io.z4.core.queue.model.Task;

/**
 * Checks that each push and each firing of the schedule is stored once. It adds to the history what
 * no client sees task by task: the firings, and the work of purges.
 */
final class StoreAudit {
  private final World world;
  private long lastTickMicros;

  StoreAudit(World world) {
    this.world = world;
  }

  void applied(Ledger.Change change) {
    Call now = new Call(world.nowMillis(), world.nowMillis(), Fate.UNKNOWN);
    for (Task task : change.pushed()) {
      String content = Ledger.content(task);
      if (world.ledger.stored.put(content, task) != null) {
        world.violate(content + " was stored twice");
      }
      if (task.queue().equals(SimQueue.TICKS.name())) {
        long micros = Ledger.dueMicros(task);
        if (lastTickMicros != 0 && micros != lastTickMicros + Administrator.TICK_MICROS) {
          world.violate(content + " does not follow the schedule's last firing");
        }
        lastTickMicros = micros;
        world.history.add(new Event.Push(now, content, task.queue(), micros, task.id().toString()));
      }
    }
    for (Task task : change.gone()) {
      if (change.sweeps(task.queue(), false)) {
        world.history.add(new Event.Delete(now, Ledger.content(task)));
      }
    }
  }
}
