package io.z4.server.client;

import static io.z4.protocol.client.TaskReferences.byKey;
import static io.z4.server.testing.Client.task;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowableOfType;
import static org.assertj.core.api.Assertions.tuple;

import io.vertx.core.Vertx;
import io.z4.protocol.Failure;
import io.z4.protocol.GetTaskRequest;
import io.z4.protocol.MoveTasksRequest;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.QueueGrpcClient;
import io.z4.protocol.RedriveRequest;
import io.z4.protocol.Task;
import io.z4.protocol.TaskFilter;
import io.z4.protocol.TaskReference;
import io.z4.protocol.TaskState;
import io.z4.protocol.Tenant;
import io.z4.protocol.UpdateTenantRequest;
import io.z4.protocol.Z4Exception;
import io.z4.protocol.client.TaskOutcome;
import io.z4.protocol.client.TaskReferences;
import io.z4.protocol.client.Z4Client;
import io.z4.protocol.rpc.Credentials;
import io.z4.protocol.rpc.Rpc;
import io.z4.protocol.rpc.Targets;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The Java client's calls for keys, outcomes, filters, tenants and stages. */
class TaskCallsTest {
  @RegisterExtension final Peers peers = Peers.inProcess();

  private static Task receive(Z4Client z4, String queue) {
    return z4.receive(queue, 1, Eventually.PATIENCE).get(0);
  }

  /** The client itself would find the leader. */
  private static Task getThrough(TestPeer follower, TaskReference task) {
    Vertx vertx = Vertx.vertx(Rpc.vertxOptions(1));
    try {
      return Rpc.create(vertx, Credentials.none())
          .call(
              Targets.parse(follower.address()).get(0),
              QueueGrpcClient.Get,
              GetTaskRequest.newBuilder().setReference(task).build(),
              Eventually.PATIENCE)
          .await();
    } finally {
      vertx.close().await();
    }
  }

  @Test
  void aKeyNamesATaskInEveryCall() {
    try (Z4Client z4 = Z4Client.connect(peers.one().address())) {
      PushTaskRequest push = task("q", "").setKey("k").build();
      String id = z4.push(push);
      TaskReference key = byKey("q", "k");

      assertThat(z4.offer(push).getDuplicate()).isTrue();
      assertThat(z4.offerAll(List.of(task("other", "").build(), push)).getDuplicatesList())
          .containsExactly(false, true);
      assertThat(z4.reschedule(key, Instant.now().plusSeconds(600)).getId()).isEqualTo(id);
      assertThat(z4.waitFor(key, Duration.ofMillis(10)).getState())
          .isEqualTo(TaskState.TASK_STATE_SCHEDULED);
      assertThat(z4.cancel(key).getState()).isEqualTo(TaskState.TASK_STATE_CANCELLED);
      assertThat(z4.get(key).getId()).isEqualTo(id);
      assertThat(List.of(z4.delete(key), z4.delete(key))).containsExactly(true, false);
    }
  }

  @Test
  void answersCountOnlyUnderTheCurrentLease() {
    try (Z4Client z4 = Z4Client.connect(peers.one().address())) {
      z4.push(task("q", "").setKey("k").build());
      Task released = receive(z4, "q");
      z4.release(released, Duration.ZERO);
      z4.fail(receive(z4, "q"), "busy", Duration.ZERO);
      z4.failPermanently(receive(z4, "q"), "broken");
      z4.redrive(RedriveRequest.newBuilder().setQueue("q").setKey("k").build());
      Task current = receive(z4, "q");
      z4.cancel(TaskReferences.to(current));

      assertThat(catchThrowableOfType(Z4Exception.class, () -> z4.complete(released)).code())
          .isEqualTo(Z4Exception.Code.FAILED_PRECONDITION);
      assertThat(z4.heartbeat(current, Duration.ofMinutes(1), "nearly")).isTrue();
      List<String> next = z4.complete(current, new byte[] {7}, List.of(task("next", "").build()));
      assertThat(next).containsExactly(receive(z4, "next").getId());
      assertThat(z4.get(byKey("q", "k")).getFailuresList())
          .map(Failure::getError)
          .containsExactly("busy", "broken");
    }
  }

  @Test
  void waitsGoOnThroughAFailoverAndEndWithTheirCaller() {
    List<TestPeer> all = peers.form(3);
    CompletableFuture<?> open;
    try (Z4Client z4 = Z4Client.connect(all.get(1).address())) {
      z4.push(task("q", "").setKey("k").build());
      CompletableFuture<Task> end = z4.async().waitFor(byKey("q", "k"), Duration.ofDays(1));
      CompletableFuture<?> abandoned = z4.async().receive("next", 1, Duration.ofDays(1));
      open = z4.async().receive("empty", 1, Duration.ofDays(1));
      Task task = receive(z4, "q");
      all.get(0).stop();
      abandoned.cancel(false);
      z4.getQueue("q");
      z4.complete(task, new byte[] {7}, List.of(task("next", "").build()));

      assertThat(end.join().getResult().toByteArray()).containsExactly(7);
      assertThat(receive(z4, "next").getAttempt()).isOne();
      assertThat(open).isNotDone();
    }
    assertThat(open).isCompletedExceptionally();
  }

  @Test
  void theLargestTaskIsReadDirectlyAndThroughAFollower() {
    List<TestPeer> all = peers.form(2);
    try (Z4Client z4 = Z4Client.connect(all.get(0).address())) {
      String id = z4.push("q", new byte[3_999_000]);
      z4.newWorker("q").start(attempt -> TaskOutcome.done(new byte[1_000_000]));
      Task done = z4.waitFor(TaskReferences.byId("q", id), Eventually.PATIENCE);

      assertThat(done.getSerializedSize()).isGreaterThan(4_999_000);
      assertThat(getThrough(all.get(1), TaskReferences.to(done))).isEqualTo(done);
    }
  }

  @Test
  void filtersTenantsAndStagesReachTheirTasks() {
    try (Z4Client z4 = Z4Client.connect(peers.one().address())) {
      z4.pushAll(
          List.of(
              task("q", "").setTenant("a").setStage("s").build(),
              task("q", "").setTenant("b").build(),
              task("q", "").setTenant("c").build(),
              task("after", "").addAfter("s").build()));
      z4.updateTenant(
          UpdateTenantRequest.newBuilder().setQueue("q").setTenant("a").setWeight(3).build());
      z4.updateQueue(QueueConfig.newBuilder().setId("q").setKeepSeconds(5).build());
      TaskFilter b = TaskFilter.newBuilder().setTenant("b").build();
      TaskFilter c = TaskFilter.newBuilder().setTenant("c").build();

      assertThat(z4.purgeQueue("q", TaskState.TASK_STATE_READY, b)).isOne();
      assertThat(
              z4.moveTasks(
                  MoveTasksRequest.newBuilder().setQueue("q").setTo("r").setFilter(c).build()))
          .isOne();
      assertThat(z4.listTenants("q", "").getTenantsList())
          .extracting(Tenant::getTenant, Tenant::getWeight)
          .containsExactly(tuple("a", 3));
      assertThat(z4.resetQueue("q", "keep_seconds").hasKeepSeconds()).isFalse();
      assertThat(z4.getStage("s").getWaiting()).isOne();
      assertThat(z4.cancelStage("s")).isOne();
    }
  }
}
