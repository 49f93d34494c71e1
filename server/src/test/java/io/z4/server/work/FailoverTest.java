package io.z4.server.work;

import static io.z4.server.testing.Client.reference;
import static io.z4.server.testing.Client.task;
import static io.z4.server.work.Worker.done;
import static io.z4.server.work.Worker.receiveFrom;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Empty;
import io.grpc.Status;
import io.z4.protocol.Task;
import io.z4.protocol.TaskState;
import io.z4.server.testing.Client;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Waits and leases while the leader, or the cluster's version, changes. */
class FailoverTest {
  @RegisterExtension final Peers peers = Peers.inProcess();

  @Test
  void waitsGoOnUnderTheNextLeaderAndLeasesWithGraceStay() {
    List<TestPeer> all = peers.form(3);
    Client client = all.get(1).client();
    Worker worker = new Worker(client);
    List.of("received", "grace", "plain").forEach(queue -> client.push(queue, ""));
    Task received = worker.receive(receiveFrom("received").setLeaseMillis(600_000)).get(0);
    var stream = client.pull("queue", "grace", "grace-millis", "600000", "lease-millis", "600000");
    Task withGrace = stream.next();
    Task plain = client.consume("plain").next();
    var receive = worker.startReceive(receiveFrom("later").setWaitMillis(60_000));
    var wait = worker.startWait(reference(received), 60_000);
    Worker atLeader = new Worker(all.get(0).client());
    var endsWithItsPeer = atLeader.startReceive(receiveFrom("none").setWaitMillis(60_000));
    worker.awaitStarted();
    atLeader.awaitStarted();

    all.get(0).stop();
    assertThat(endsWithItsPeer.end().getStatus().getCode()).isEqualTo(Status.Code.UNAVAILABLE);
    assertThat(stream.end().getStatus().getCode()).isEqualTo(Status.Code.UNAVAILABLE);
    assertThat(
            worker.receive(
                receiveFrom("received", "grace", "plain").setMaxTasks(3).setWaitMillis(30_000)))
        .extracting(Task::getId)
        .containsExactly(plain.getId());
    assertThat(worker.heartbeat(withGrace, 0, "")).isFalse();
    worker.complete(done(received).addPush(task("later", "")));
    assertThat(wait.next().getState()).isEqualTo(TaskState.TASK_STATE_DONE);
    assertThat(receive.next().getTasksCount()).isEqualTo(1);
  }

  @Test
  void aFollowerThatStopsEndsItsWaitsAndKeepsLeasesWithGrace() {
    List<TestPeer> all = peers.form(3);
    Worker worker = new Worker(all.get(1).client());
    Client leader = all.get(0).client();
    leader.push("grace", "");
    var stream = worker.client().pull("queue", "grace", "grace-millis", "600000");
    Task task = stream.next();
    var receive = worker.startReceive(receiveFrom("q").setWaitMillis(60_000));
    worker.awaitStarted();

    all.get(1).stop();
    assertThat(receive.end()).hasMessageContainingAll("UNAVAILABLE", "shutting down");
    leader.push("q", "");
    assertThat(new Worker(leader).take("q").getAttempt()).isEqualTo(1);
    assertThat(leader.get(task).getLease()).isEqualTo(task.getLease());
  }

  @Test
  void version1RefusesNewHeadersAndSendsNoNotices() {
    Client client = peers.createWithOldData().start().awaitHealthy().client();
    assertThat(client.pull("queue", "a", "queue", "b").end())
        .hasMessageContainingAll("FAILED_PRECONDITION", "z4t upgrade");
    client.push("new", "");
    var stream = new Worker(client).pullBatch("queue", "new", "queue-bin", "new");
    assertThat(stream.responseHeader("z4-version")).isEqualTo("1");
    client.delete(stream.next().getTasks(0));
    assertThat(stream.rest()).isEmpty();

    client.push(task("new", "").setDelayMillis(300));
    client.admin("Upgrade", Empty.newBuilder());
    assertThat(new Worker(client).receive(receiveFrom("new").setWaitMillis(30_000))).hasSize(1);
  }
}
