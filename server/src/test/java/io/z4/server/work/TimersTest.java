package io.z4.server.work;

import static io.z4.server.testing.Client.task;
import static io.z4.server.work.Worker.done;
import static io.z4.server.work.Worker.receiveFrom;
import static org.assertj.core.api.Assertions.assertThat;

import io.z4.protocol.PushBatchRequest;
import io.z4.protocol.PushBatchResponse;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.Task;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * The leader goes on while the rules have work, and writes nothing while limits hold tasks back.
 */
class TimersTest {
  @RegisterExtension static final Peers PEERS = Peers.shared();

  private static Client client;
  private static Worker worker;

  @BeforeAll
  static void start() {
    client = PEERS.one().client();
    worker = new Worker(client);
  }

  private static void assertQuiet(String queue) {
    long before = client.info().getAppliedIndex();
    assertThat(worker.receive(receiveFrom(queue).setWaitMillis(1000))).isEmpty();
    assertThat(client.info().getAppliedIndex() - before).as("entries in a second").isLessThan(5);
  }

  private static List<Task> receive(String queue, int count) {
    List<Task> tasks = new ArrayList<>();
    while (tasks.size() < count) {
      List<Task> more =
          worker.receive(
              receiveFrom(queue).setMaxTasks(1000).setWaitMillis(30_000).setLeaseMillis(600_000));
      assertThat(more).as("after %d tasks", tasks.size()).isNotEmpty();
      tasks.addAll(more);
    }
    return tasks;
  }

  @Test
  void manyBlockedTasksAreReleasedWithoutFurtherCalls() {
    client.push(task("members", "").setStage("first"));
    client.pushAll(3000, i -> task("blocked", "").addAfter("first"));
    assertQuiet("blocked");
    worker.complete(done(worker.take("members")));
    assertThat(receive("blocked", 3000)).hasSize(3000);
    assertQuiet("blocked");
  }

  @Test
  void tenantsAtTheirLimitsNeitherKeepTheLeaderBusyNorStallIt() {
    client.configure(QueueConfig.newBuilder().setId("tenants").setTenantMaxLeased(1));
    client.pushAll(
        20_000, i -> task("tenants", "").setTenant("t" + i / 2).setDelayMillis(i % 3 * 200L));
    List<Task> first = receive("tenants", 10_000);
    assertThat(first.stream().map(Task::getTenant).distinct()).hasSize(10_000);
    Eventually.holds(() -> client.stats("tenants").getScheduled() == 0);
    assertQuiet("tenants");
    worker.complete(done(first.get(5000)));
    assertThat(worker.take("tenants").getTenant()).isEqualTo(first.get(5000).getTenant());

    client.configure(QueueConfig.newBuilder().setId("tenants").setTenantMaxLeased(2));
    assertThat(receive("tenants", 9999)).hasSize(9999);
    assertQuiet("tenants");
  }

  @Test
  void ratesLetEveryTaskThroughAndCostNothingInBetween() {
    client.configure(
        QueueConfig.newBuilder()
            .setId("rate")
            .setRatePerSecond(50)
            .setTenantRatePerSecond(20)
            .setRateBurst(1));
    client.pushAll(30, i -> task("rate", "").setTenant(i % 3 == 0 ? "" : "t" + i % 3));
    long before = client.info().getAppliedIndex();
    assertThat(receive("rate", 30)).hasSize(30);
    assertThat(client.info().getAppliedIndex() - before).isLessThan(200);

    client.configure(QueueConfig.newBuilder().setId("slow").setTenantRatePerSecond(0.001));
    client.pushAll(4, i -> task("slow", "").setTenant(i < 2 ? "" : "t"));
    assertThat(receive("slow", 2)).hasSize(2);
    assertQuiet("slow");
  }

  @Test
  void dueTasksThatWaitForTheirGroupDoNotHideOneThatIsDeliverable() {
    client.push(task("groups", "").setGroupKey("g"));
    worker.receive(receiveFrom("groups").setLeaseMillis(600_000));
    PushBatchRequest.Builder burst = PushBatchRequest.newBuilder();
    for (int i = 0; i <= 3000; i++) {
      burst.addTasks(task("groups", "" + i).setGroupKey(i < 3000 ? "g" : "").setDelayMillis(1));
    }
    client.call("z4.Queue/PushBatch", burst, PushBatchResponse.getDefaultInstance());
    assertThat(worker.take("groups").getPayload().toStringUtf8()).isEqualTo("3000");
    assertQuiet("groups");
  }
}
