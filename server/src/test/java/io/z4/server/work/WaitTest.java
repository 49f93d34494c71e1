package io.z4.server.work;

import static io.z4.server.testing.Client.reference;
import static io.z4.server.testing.Client.task;
import static io.z4.server.work.Worker.byKey;
import static io.z4.server.work.Worker.done;
import static io.z4.server.work.Worker.failed;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import io.grpc.Status;
import io.z4.protocol.OnConflict;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.Task;
import io.z4.protocol.TaskReference;
import io.z4.protocol.TaskState;
import io.z4.protocol.WaitRequest;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import io.z4.server.testing.Peers;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInfo;
import org.junit.jupiter.api.extension.RegisterExtension;

class WaitTest {
  @RegisterExtension static final Peers PEERS = Peers.shared();

  private static Client client;
  private static Worker worker;
  private String queue;

  @BeforeAll
  static void start() {
    client = PEERS.one().client();
    worker = new Worker(client);
  }

  @BeforeEach
  void nameQueue(TestInfo test) {
    queue = test.getDisplayName();
  }

  private CallStream<WaitRequest, Task> waitFor(TaskReference reference) {
    var call = worker.startWait(reference, 60_000);
    worker.awaitStarted();
    return call;
  }

  @Test
  void aTaskComesAsItIsWhenTheTimeIsUpAndOtherCallsWaitOn() {
    Task task = client.push(queue, "");
    var patient = waitFor(reference(task));
    assertThat(worker.startWait(reference(task), 0).next().getState())
        .isEqualTo(TaskState.TASK_STATE_READY);
    assertThat(worker.startWait(reference(task), 50).next().getState())
        .isEqualTo(TaskState.TASK_STATE_READY);
    worker.complete(done(worker.take(queue)).setResult(ByteString.copyFromUtf8("42")));
    assertThat(patient.next().getResult().toStringUtf8()).isEqualTo("42");
    assertThat(waitFor(reference(task)).next().getState()).isEqualTo(TaskState.TASK_STATE_DONE);
  }

  @Test
  void aTaskThatIsNotKeptStillComesAsDone() {
    Task task = client.push(task(queue, "payload").setKey("k")).getTask();
    var calls = List.of(waitFor(reference(task)), waitFor(byKey(queue, "k")));
    client.drain(queue);
    assertThat(calls)
        .allSatisfy(
            call ->
                assertThat(call.next())
                    .extracting(Task::getState, Task::getPayload)
                    .containsExactly(TaskState.TASK_STATE_DONE, task.getPayload()));
    assertThat(waitFor(reference(task)).end().getStatus().getCode())
        .isEqualTo(Status.Code.NOT_FOUND);
  }

  @Test
  void aRetryDoesNotEndTheWaitAndDeathDoes() {
    var call = waitFor(reference(client.push(queue, "")));
    worker.fail(failed(worker.take(queue)).setDelayMillis(0));
    worker.fail(failed(worker.take(queue)).setPermanent(true));
    assertThat(call.next())
        .extracting(Task::getState, Task::getAttempt)
        .containsExactly(TaskState.TASK_STATE_DEAD, 2);
  }

  @Test
  void aDeletedTaskIsNotFound() {
    Task task = client.push(queue, "");
    var call = waitFor(reference(task));
    client.delete(task);
    assertThat(call.end().getStatus().getCode()).isEqualTo(Status.Code.NOT_FOUND);
  }

  @Test
  void aWaitByKeyFollowsEachReplacement() {
    PushTaskRequest.Builder push =
        task(queue, "").setKey("k").setOnConflict(OnConflict.ON_CONFLICT_REPLACE);
    client.push(push);
    var call = waitFor(byKey(queue, "k"));
    client.push(push);
    Task running = worker.take(queue);
    Task last = client.push(push).getTask();
    worker.complete(done(running));
    worker.complete(done(worker.take(queue)).addPush(push));
    assertThat(call.next())
        .extracting(Task::getId, Task::getState)
        .containsExactly(last.getId(), TaskState.TASK_STATE_DONE);
  }
}
