package io.z4.core.queue;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.machine.RuleLimits;
import io.z4.core.queue.model.Task;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Stages whose tasks are too many for one step. */
class StageScaleTest {
  private static final int COUNT = 2000;
  private static final int STEP = 100;

  private final Scenario run = new Scenario();

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void waitingTasksAreReleasedOrCancelledInSteps(boolean cancels) {
    Task member = run.push(Scenario.inStage("import"), null);
    run.pushMany(COUNT, i -> Scenario.inStage("", "import"), null);
    settleAfter(
        cancels ? new Command.Cancel("q", member.id()) : new Command.Remove("q", member.id()));

    assertThat(run.queue("q").cancelled()).isEqualTo(cancels ? COUNT + 1 : 0);
    assertThat(run.drain("q").stream().map(task -> task.id().sequence()))
        .hasSize(cancels ? 0 : COUNT)
        .isSorted();
    run.machines.assertNothingIsLeft(run.now);
  }

  @Test
  void chainIsCancelledInStepsAndCannotBeClosed() {
    Task first = run.push(Scenario.inStage("0"), null);
    run.pushMany(COUNT, i -> Scenario.inStage("" + (i + 1), "" + i), null);
    assertThat(
            run.apply(
                new Command.Push("q", Scenario.BODY, null, 0, Scenario.inStage("0", "" + COUNT))))
        .isEqualTo(
            new Result.Refused(
                Result.Refused.Kind.WRONG_STATE, "the stage \"0\" would wait for itself"));
    settleAfter(new Command.Delete("q", first.id()));

    assertThat(run.queue("q").cancelled()).isEqualTo(COUNT);
    run.machines.assertNothingIsLeft(run.now);
  }

  private void settleAfter(Command cause) {
    long blocked = run.queue("q").blocked();
    for (Command next = cause;
        next == cause || run.outcome.stageWakeMicros() <= run.now;
        next = new Command.SettleStages(STEP)) {
      run.apply(next);
      assertThat(blocked - run.queue("q").blocked())
          .isBetween(blocked == 0 ? 0 : 1L, (long) STEP + RuleLimits.VERSION_1.maxChangedPerStep());
      blocked = run.queue("q").blocked();
    }
    assertThat(blocked).isZero();
  }
}
