package io.z4.server.schedule;

import static io.z4.server.testing.Client.code;
import static io.z4.server.testing.Client.task;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Message;
import com.google.protobuf.Timestamp;
import io.grpc.Status;
import io.z4.protocol.ListSchedulesRequest;
import io.z4.protocol.OnConflict;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.Schedule;
import io.z4.protocol.ScheduleList;
import io.z4.protocol.ScheduleReference;
import io.z4.protocol.Task;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class SchedulesTest {
  @RegisterExtension final Peers peers = Peers.inProcess();
  private Client client;

  @BeforeEach
  void start() {
    client = peers.one().client();
  }

  @Test
  void aScheduleShowsItsRuleAndItsTask() {
    PushTaskRequest.Builder task =
        task("q", "p")
            .setKey("k")
            .setOnConflict(OnConflict.ON_CONFLICT_REPLACE)
            .setKeepSeconds(0)
            .setTenant("t");
    put(often(task).setCron("0 9 * * SUN-THU").setTimeZone("asia/JERUSALEM"));

    assertThat(listed())
        .extracting(Schedule::getCron, Schedule::getTimeZone, Schedule::getTask)
        .containsExactly("0 9 * * SUN-THU", "Asia/Jerusalem", task.build());
    assertThat(code(() -> put(often(task).setTimeZone("Mars/Olympus"))))
        .isEqualTo(Status.Code.INVALID_ARGUMENT);
    assertThat(code(() -> put(often(task("q", "").setStage("s")))))
        .isEqualTo(Status.Code.INVALID_ARGUMENT);
    assertThat(code(() -> put(often(task("q", "").addAfter("s")))))
        .isEqualTo(Status.Code.INVALID_ARGUMENT);
  }

  @Test
  void runsByHandDoNotHideAnUnfinishedFiring() {
    put(often(task("q", "")).setSkipIfUnfinished(true));
    Eventually.holds(() -> listed().hasLastTime());
    String fired = listed().getLastTaskId();
    String first = run("s", "").getLastTaskId();
    delete(run("s", "").getLastTaskId());
    delete(first);

    awaitFirings();
    assertThat(client.stats("q").getReady()).isOne();

    delete(fired);
    Eventually.holds(() -> client.stats("q").getReady() == 1);
  }

  @Test
  void aRunThatIsSentTwicePushesOnce() {
    put(often(task("q", "")).setPaused(true));
    put(often(task("q", "")).setPaused(true).setName("other"));
    Schedule first = run("s", "monday");
    assertThat(run("s", "tuesday").getDuplicate()).isFalse();
    assertThat(run("other", "monday").getDuplicate()).isFalse();

    Schedule again = run("s", "monday");

    assertThat(again.getDuplicate()).isTrue();
    assertThat(again.getLastTaskId()).isEqualTo(first.getLastTaskId());
    assertThat(client.stats("q").getReady()).isEqualTo(3);
  }

  @Test
  void aFullQueueHoldsAScheduleBackUntilItHasRoom() {
    client.configure(QueueConfig.newBuilder().setId("q").setMaxTasks(1));
    client.push("q", "");
    put(often(task("q", "")));
    Eventually.holds(() -> listed().getHeldBack().contains("max_tasks of 1"));

    client.configure(QueueConfig.newBuilder().setId("q").setMaxTasks(0));
    put(often(task("q", "")));

    Eventually.holds(() -> listed().hasLastTime());
    assertThat(listed().getHeldBack()).isEmpty();
  }

  @Test
  void aFiringThatItsKeyRulesOutIsSkipped() {
    Task holder = client.push(task("q", "").setKey("k").setStage("import")).getTask();
    put(often(task("q", "").setKey("k")));
    awaitFirings();
    assertThat(run("s", "").getLastTaskId()).isEqualTo(holder.getId());

    put(often(task("q", "").setKey("k").setOnConflict(OnConflict.ON_CONFLICT_REPLACE)));
    assertThat(code(() -> run("s", ""))).isEqualTo(Status.Code.FAILED_PRECONDITION);
    awaitFirings();
    assertThat(listed().getLastTaskId() + listed().getHeldBack()).isEmpty();

    client.delete(holder);
    Eventually.holds(() -> listed().hasLastTime());
  }

  private static Schedule.Builder often(PushTaskRequest.Builder task) {
    return Schedule.newBuilder().setName("s").setTask(task).setIntervalMillis(100);
  }

  private void put(Schedule.Builder schedule) {
    call("PutSchedule", schedule);
  }

  private Schedule run(String name, String dedupKey) {
    return call("RunSchedule", ScheduleReference.newBuilder().setName(name).setDedupKey(dedupKey));
  }

  private Schedule call(String method, Message.Builder request) {
    return client.call("z4.Admin/" + method, request, Schedule.getDefaultInstance());
  }

  private Schedule listed() {
    var request = ListSchedulesRequest.newBuilder();
    return client
        .call("z4.Admin/ListSchedules", request, ScheduleList.getDefaultInstance())
        .getSchedules(0);
  }

  private void delete(String id) {
    client.delete(Task.newBuilder().setQueue("q").setId(id).build());
  }

  private void awaitFirings() {
    Timestamp next = listed().getNextTimes(0);
    Eventually.holds(() -> !listed().getNextTimes(0).equals(next));
  }
}
