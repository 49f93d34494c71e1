package io.z4.server.delivery;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.model.Micros;
import io.z4.server.loop.EventLoop;
import io.z4.server.loop.WakeTimer;

/**
 * Releases and cancels blocked tasks, and forgets old stages, with one bounded step in the log at a
 * time.
 */
final class StageTimer {
  /** Another queue's commands wait for one step, and a blocked task costs more than a due one. */
  private static final int STEPS_PER_ROUND = 4;

  private final EventLoop loop;
  private final WakeTimer timer;
  private final CommandQueue commands;
  private final Command step;
  private long wakeMicros = Micros.NEVER;
  private boolean settling;
  private boolean stopped;

  StageTimer(LeaderParts parts, CommandQueue commands) {
    loop = parts.loop();
    timer = new WakeTimer(loop, nowMicros -> settleIfDue());
    step = new Command.SettleStages(Math.max(1, parts.limits().tasksPerRound() / STEPS_PER_ROUND));
    this.commands = commands;
  }

  void set(long wakeMicros) {
    this.wakeMicros = wakeMicros;
    settleIfDue();
  }

  void stop() {
    stopped = true;
    timer.stop();
  }

  private void settleIfDue() {
    if (settling || stopped || wakeMicros == Micros.NEVER) {
      return;
    } else if (wakeMicros >= loop.nowMicros()) {
      timer.wakeBy(wakeMicros);
      return;
    }
    settling = true;
    commands.submit(
        step,
        (result, failure) -> {
          settling = false;
          settleIfDue();
        });
  }
}
