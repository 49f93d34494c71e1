package io.z4.server.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskState;
import io.z4.core.simulation.SimReplica;
import java.time.Instant;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class SlowPeerTest extends SinglePeerScenario {
  /** Returns a consumer that holds ten tasks on their only attempt. */
  private Recorder holdTen(long deadlineSeconds) {
    confirm(
        new Command.Configure(
            "held",
            Map.of(Setting.MAX_ATTEMPTS, 1L, Setting.ACK_DEADLINE_SECONDS, deadlineSeconds)));
    confirm(new Command.PushAll(Collections.nCopies(10, task("held", "work", null, ""))));
    Recorder consumer = consume("held");
    runUntil(() -> consumer.received.size() == 10);
    return consumer;
  }

  private QueueStatus held() {
    return SimReplica.of(peer).queues().queue("held");
  }

  @Test
  void pauseGivesLateAnswersAndEndsNoStreamOrLease() {
    Recorder consumer = holdTen(3600);
    Future<Result> push = leadership().submit(task("other", "in flight", null, ""));
    cluster.step();
    pause(60_000);
    run(10_000);

    assertThat(push.result()).isInstanceOf(Result.Pushed.class);
    assertThat(consumer.end).isNull();
    assertThat(held().leased()).isEqualTo(10);
  }

  @Test
  void extensionThatArrivedDuringAPauseGoesBeforeTheDeadline() {
    Task task = holdTen(2).tasks.get(0);
    pause(6000);
    // The overdue timer fires, and a push to the queue is read, before the extension is.
    leadership().pushAll(new Command.PushAll(List.of(task("held", "later", Instant.EPOCH, ""))));
    run(20);
    confirm(new Command.Extend("held", task.id(), task.lease(), 60_000_000));
    run(1000);

    assertThat(SimReplica.of(peer).queues().task("held", task.id()).state())
        .isEqualTo(TaskState.LEASED);
    assertThat(held().dead()).isEqualTo(9);
  }

  @Test
  void acksReadsAndSmallPushesDoNotWaitForABacklogOfLargeBatches() {
    Task task = holdTen(3600).tasks.get(0);
    var batch = new Command.PushAll(Collections.nCopies(2100, task("bulk", "", null, "")));
    List<Future<List<Result>>> backlog =
        Stream.generate(() -> leadership().pushAll(batch)).limit(12).toList();
    runUntil(backlog.get(1)::succeeded);

    var small = new Command.PushAll(List.of(task("other", "small", null, "")));
    runUntil(
        Future.all(
                leadership().submit(new Command.Remove("held", task.id())),
                leadership().barrier(),
                leadership().pushAll(small))
            ::succeeded);
    assertThat(backlog).filteredOn(Future::isComplete).hasSizeLessThan(6);
    runUntil(Future.all(backlog)::succeeded);
  }

  @Test
  void consumerThatGaveUpDuringAPauseCanComeBackForItsLeases() {
    Recorder first = holdTen(3600);
    Task task = first.tasks.get(0);
    pause(30_000);
    first.stream.cancel();
    run(1000);
    Recorder second = consume("held");
    second.stream.new Acks(() -> {})
        .extend(new Command.Extend("held", task.id(), task.lease(), 60_000_000));
    run(5000);

    assertThat(held().leased()).isEqualTo(1);
    assertThat(held().dead()).isEqualTo(9);
  }
}
