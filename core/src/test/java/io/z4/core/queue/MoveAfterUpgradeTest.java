package io.z4.core.queue;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.read.TableAudit;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class MoveAfterUpgradeTest {
  @Test
  void aTaskThatVersion1ScheduledMovesOnce() {
    MemoryTables tables = new MemoryTables();
    QueueMachine machine = new QueueMachine(tables);
    Command push = new Command.Push("q", Body.of(Map.of(), ByteBuffer.allocate(0)), null, 1000);
    machine.apply(new Batch(1, 1, List.of(push)));
    machine.useVersion(2);
    Command move =
        new Command.Sweep(
            "q",
            Command.Sweep.Action.MOVE,
            "to",
            TaskState.UNFINISHED,
            TaskFilter.ALL,
            -1,
            TaskCursor.START);

    Outcome outcome = machine.apply(new Batch(2, 2, List.of(move)));

    assertThat(outcome.results()).containsExactly(new Result.Swept(1, 1, null));
    machine.save();
    assertThat(TableAudit.of(tables).findings()).isEmpty();
  }
}
