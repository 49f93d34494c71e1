package io.z4.server.delivery;

import io.z4.core.queue.command.Command;
import java.util.function.LongSupplier;

/**
 * Removes the oldest finished tasks while the leader's disk is nearly full. The store gives their
 * space back only after a while, so they go a small part at a time, with a pause after each part.
 */
final class HistoryShedder {
  private static final long PAUSE_MILLIS = 2000;
  private static final int PARTS = 20;
  private static final int STEPS_PER_ROUND = 4;

  private final LeaderParts parts;
  private final CommandQueue commands;
  private final LongSupplier keptTasks;
  private long timer;
  private boolean stopped;

  HistoryShedder(LeaderParts parts, CommandQueue commands, LongSupplier keptTasks) {
    this.parts = parts;
    this.commands = commands;
    this.keptTasks = keptTasks;
    pause();
  }

  void stop() {
    stopped = true;
    parts.loop().cancelTimer(timer);
  }

  private void pause() {
    timer =
        parts
            .loop()
            .setTimer(
                PAUSE_MILLIS,
                () ->
                    shed(
                        parts.diskIsLow().getAsBoolean()
                            ? (keptTasks.getAsLong() + PARTS - 1) / PARTS
                            : 0));
  }

  private void shed(long tasks) {
    if (stopped) {
      return;
    } else if (tasks <= 0 || !parts.diskIsLow().getAsBoolean()) {
      pause();
      return;
    }
    int step = (int) Math.min(tasks, Math.max(1, parts.limits().tasksPerRound() / STEPS_PER_ROUND));
    commands.submit(new Command.ShedFinished(step), (result, failure) -> shed(tasks - step));
  }
}
