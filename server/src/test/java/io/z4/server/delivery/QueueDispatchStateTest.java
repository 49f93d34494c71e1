package io.z4.server.delivery;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.model.Task;
import io.z4.server.metrics.Meters;
import java.util.List;
import org.junit.jupiter.api.Test;

class QueueDispatchStateTest {
  private static final class Roomy implements TaskSink {
    @Override
    public boolean hasRoom() {
      return true;
    }

    @Override
    public void deliver(Task task) {
      throw new AssertionError("a line only chooses the consumer");
    }

    @Override
    public Meters.Flow flow() {
      return Meters.Flow.PULL;
    }
  }

  private final QueueDispatchState line = new QueueDispatchState("q");

  private Subscription subscribe() {
    Subscription subscription =
        new Subscription(ConsumerTerms.plain("q", 10), List.of(line), new Roomy(), resumed -> {});
    line.subscriptions.add(subscription);
    line.offerTurn(subscription);
    return subscription;
  }

  private Command.Lease planOne() {
    line.expected = 1;
    return line.planShared(1);
  }

  @Test
  void tasksInFlightDoNotOvertakeOneThatWentBack() {
    Subscription leaving = subscribe();
    Command.Lease first = planOne();
    Command.Lease second = planOne();
    line.remove(leaving);
    assertThat(line.next()).isNull();
    line.answered(first);

    Subscription arriving = subscribe();
    planOne();
    assertThat(line.next()).as("the taker of the second command's task").isNull();
    line.answered(second);
    assertThat(line.next()).as("the taker of the task that went back").isSameAs(arriving);
  }
}
