package io.z4.server.upgrade;

import static io.z4.server.testing.Client.task;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import io.grpc.Status;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.z4.protocol.PushStreamResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.QueueGrpcClient;
import io.z4.protocol.Task;
import io.z4.protocol.TaskFilter;
import io.z4.protocol.TaskReference;
import io.z4.protocol.TaskState;
import io.z4.protocol.Z4Exception;
import io.z4.protocol.client.TaskOutcome;
import io.z4.protocol.client.TaskReferences;
import io.z4.protocol.client.Z4Client;
import io.z4.protocol.rpc.Credentials;
import io.z4.protocol.rpc.Duplex;
import io.z4.protocol.rpc.Rpc;
import io.z4.protocol.rpc.Targets;
import io.z4.server.testing.Distribution;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;

/** What this release's Java client and z4t do on a cluster of version 1. */
final class NewClientCalls {
  private static final String QUEUE = "new-client-calls";

  private NewClientCalls() {}

  /** Each new field, constant, method and header must fail, and change nothing. */
  static void assertRefusedBy(TestPeer peer) {
    Task task = peer.client().push(QUEUE, "stays");
    try (Z4Client z4 = Z4Client.connect(peer.address())) {
      List<ThrowingCallable> calls =
          List.of(
              () -> z4.push(task(QUEUE, "new").setKey("k").build()),
              () -> z4.purgeQueue(QUEUE, TaskState.TASK_STATE_BLOCKED),
              () ->
                  z4.purgeQueue(
                      QUEUE,
                      TaskState.TASK_STATE_READY,
                      TaskFilter.newBuilder().setTenant("t").build()),
              () -> z4.receive(QUEUE, 1, Duration.ZERO),
              () -> z4.cancel(TaskReferences.to(task)),
              () -> z4.getStage("s"),
              () -> z4.newWorker(QUEUE, "other").start(attempt -> TaskOutcome.done()).join(),
              () -> z4.newWorker(QUEUE).name("w").start(attempt -> TaskOutcome.done()).join(),
              () -> pushInAStream(peer, task(QUEUE, "new").setTenant("t").build()));
      for (ThrowingCallable call : calls) {
        Z4Exception refusal = catchThrowableOfType(Z4Exception.class, call);
        assertThat(refusal).as("call %d", calls.indexOf(call)).hasMessageContaining("z4t upgrade");
        assertThat(refusal.code()).isEqualTo(Z4Exception.Code.FAILED_PRECONDITION);
      }
    }
    assertThat(peer.client().get(task)).isEqualTo(task);
    assertThat(peer.client().drain(QUEUE)).hasSize(1);
  }

  static void assertCommandsAreRefusedBy(TestPeer peer) {
    Task task = peer.client().push(QUEUE, "stays");
    for (String line :
        List.of(
            "push x --wait", "list --state done", "work --result -- true", "consume -q other")) {
      Programs.Output output = z4t(peer, line);
      assertThat(output.status()).as(line).isOne();
      assertThat(output.err()).as(line).hasLineCount(1).contains("z4t upgrade");
    }
    assertThat(peer.client().get(task)).isEqualTo(task);
    assertThat(peer.client().drain(QUEUE)).hasSize(1);
  }

  /** Release 1 leaves {@code deleted} and {@code exists} out, which must not be read as false. */
  static void assertTruthfulWith(TestPeer peer) {
    List<Task> tasks = peer.client().pushAll(3, i -> task(QUEUE, ""));
    try (Z4Client z4 = Z4Client.connect(peer.address())) {
      TaskReference task = TaskReferences.to(tasks.get(0));
      assertThat(List.of(z4.delete(task), z4.delete(task))).containsExactly(true, false);
    }
    String delete = "delete -y " + tasks.get(1).getId();
    assertThat(z4t(peer, delete)).isEqualTo(new Programs.Output(0, "task deleted\n", ""));
    assertThat(z4t(peer, delete).err()).contains("there is no task");
    Programs.Output shown = z4t(peer, "queue show --json");
    assertThat(shown.out() + shown.err())
        .contains("\"ready\":1")
        .doesNotContain("exists", "no queue");
    assertThat(z4t(peer, "work -n 1 -- true")).isEqualTo(new Programs.Output(0, "", ""));
    assertThat(peer.client().drain(QUEUE)).isEmpty();
  }

  private static Programs.Output z4t(TestPeer peer, String line) {
    return Distribution.CURRENT.z4t(peer, ("-q " + QUEUE + " " + line).split(" ", -1));
  }

  /** A new peer refuses in its answer, and for an old one the client must end the call. */
  private static void pushInAStream(TestPeer peer, PushTaskRequest push) {
    Vertx vertx = Vertx.vertx(Rpc.vertxOptions(1));
    try {
      Promise<PushStreamResponse> answer = Promise.promise();
      new Targets(Rpc.create(vertx, Credentials.none()), Targets.parse(peer.address()))
          .open(QueueGrpcClient.PushStream, Map.of(), (call, each) -> answer.tryComplete(each))
          .onSuccess(call -> call.send(push))
          .compose(Duplex::ended)
          .onFailure(answer::tryFail);
      PushStreamResponse first = answer.future().await();
      if (first.getStatus() == Status.Code.FAILED_PRECONDITION.value()) {
        throw new Z4Exception(Z4Exception.Code.FAILED_PRECONDITION, first.getMessage(), false);
      }
    } finally {
      vertx.close().await();
    }
  }
}
