package io.z4.server.bench;

import static io.z4.server.bench.MeasuredPeer.await;
import static io.z4.server.bench.MeasuredPeer.ratio;
import static io.z4.server.bench.MeasuredPeer.report;
import static io.z4.server.bench.MeasuredPeer.secondsOf;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Message;
import io.grpc.CallOptions;
import io.grpc.stub.ClientCalls;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.QueueSurvey;
import io.z4.protocol.ReceiveRequest;
import io.z4.protocol.ReceiveResponse;
import io.z4.protocol.SurveyQueuesRequest;
import io.z4.protocol.Task;
import io.z4.protocol.WaitRequest;
import io.z4.protocol.client.TaskReferences;
import io.z4.server.bench.MeasuredPeer.Pushed;
import io.z4.server.bench.MeasuredPeer.Shape;
import io.z4.server.sql.Sql;
import io.z4.server.testing.Client;
import io.z4.server.testing.Distribution;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.Future;

/** What it costs to keep finished tasks, and to wait for tasks and for their ends. */
final class Outcomes {
  private static final int SHORT_KEEP_SECONDS = 5;
  private static final int CALLS_PER_CONNECTION = 100;
  private static final Shape KEYED = (task, number) -> task.setKey(keyOf(number));

  private Outcomes() {}

  /** Users' keys come in no order. */
  private static String keyOf(int number) {
    return "order-" + Integer.toHexString(number * 0x9E3779B1);
  }

  static void kept(int tasks) throws Exception {
    int tenth = tasks / 10;
    double release1;
    try (MeasuredPeer on = new MeasuredPeer(Distribution.release1())) {
      on.warmUp(tenth, Shape.PLAIN);
      release1 = on.flow("none", tenth, Shape.PLAIN);
    }
    try (MeasuredPeer on = new MeasuredPeer()) {
      keep(on, "warm-up", 1);
      on.warmUp(tenth, Shape.PLAIN);
      double none = on.flow("none", tenth, Shape.PLAIN);
      report("keeping none, beside release 1: %s", ratio(none, release1));
      expiry(on, tenth, none);
      keep(on, "few", 86_400);
      on.flow("few", Math.min(tenth, 5000), KEYED);
      lookUp("few kept", on, "few");
      keep(on, "kept", 86_400);
      report("keeping all: %s", ratio(on.flow("kept", tenth, Shape.PLAIN), none));
      report("keeping all, with keys: %s", ratio(on.flow("kept", tasks - tenth, KEYED), none));
      assertThat(on.z4.getQueueStats("kept").getDone()).isEqualTo(tasks);
      report("all kept: disk %d bytes a task, %s", on.diskBytes() / tasks, on.memory());
      lookUp("all kept", on, "kept");
    }
  }

  private static void keep(MeasuredPeer on, String queue, int seconds) {
    on.z4.updateQueue(QueueConfig.newBuilder().setId(queue).setKeepSeconds(seconds).build());
  }

  /** Expiry has kept pace if the last task goes as soon after the last ack as it may. */
  private static void expiry(MeasuredPeer on, int tasks, double plain) throws Exception {
    keep(on, "expiring", SHORT_KEEP_SECONDS);
    long before = on.diskBytes() >> 20;
    double rate = on.beside("keeping for 5 s", () -> on.flow("expiring", tasks, Shape.PLAIN));
    Instant end = Instant.now();
    long peak = on.diskBytes() >> 20;
    await(() -> on.z4.getQueueStats("expiring").getDone() == 0);
    report(
        "keeping for 5 s: %s; the last is gone %.1f s after the last ack",
        ratio(rate, plain), Duration.between(end, Instant.now()).toMillis() / 1e3);
    long after = on.diskBytes() >> 20;
    int seconds = 0;
    for (; seconds < 30 && after > before; seconds++) {
      Thread.sleep(1000);
      after = on.diskBytes() >> 20;
    }
    report(
        "disk: %d MiB before, %d at the last ack, %d when idle for %d s",
        before, peak, after, seconds);
  }

  /** Each kind of lookup gets its own tasks, so that none finds them in a cache. */
  private static void lookUp(String name, MeasuredPeer on, String queue) throws Exception {
    List<Pushed> samples = on.samples();
    int calls = samples.size() / 4;
    Iterator<Pushed> next = samples.iterator();
    report("%s: Get by id %s", name, Latencies.of(calls, i -> on.z4.get(queue, next.next().id())));
    report(
        "%s: Get by key %s",
        name,
        Latencies.of(
            calls, i -> on.z4.get(TaskReferences.byKey(queue, keyOf(next.next().number())))));
    try (Sql sql = Sql.to(on.peer)) {
      String query = "SELECT * FROM finished_tasks WHERE queue = '" + queue + "' AND %s = '%s'";
      report(
          "%s: SQL by id %s",
          name, Latencies.of(calls, i -> sql.row(query.formatted("id", next.next().id()))));
      report(
          "%s: SQL by key %s",
          name,
          Latencies.of(
              calls, i -> sql.row(query.formatted("task_key", keyOf(next.next().number())))));
    }
  }

  /** Half of the calls are Receive, and half are Wait. */
  static void waits(int calls) throws Exception {
    List<Client> connections = new ArrayList<>();
    try (MeasuredPeer on = new MeasuredPeer()) {
      on.fill("awaited", calls / 2, KEYED);
      probe("no call waits", on);
      long index = on.peer.client().info().getAppliedIndex();
      List<Future<?>> answers = new ArrayList<>();
      for (int i = 0; i < calls / 2; i++) {
        if (answers.size() % CALLS_PER_CONNECTION == 0) {
          connections.add(new Client(on.peer.grpcPort));
        }
        Client client = connections.get(connections.size() - 1);
        var receive = ReceiveRequest.newBuilder().addQueues("empty").setWaitMillis(60_000).build();
        var wait = WaitRequest.newBuilder().setReference(TaskReferences.byKey("awaited", keyOf(i)));
        answers.add(start(client, "Receive", receive, ReceiveResponse.getDefaultInstance()));
        answers.add(
            start(client, "Wait", wait.setWaitMillis(60_000).build(), Task.getDefaultInstance()));
      }
      Thread.sleep(3000);
      long begun = on.peer.client().info().getAppliedIndex();
      Thread.sleep(3000);
      report(
          "log entries: %d as the calls began, %d in 3 s of waiting",
          begun - index, on.peer.client().info().getAppliedIndex() - begun);
      probe(calls + " calls wait", on);
      assertThat(answers.stream().filter(Future::isDone).count())
          .as("calls that ended early")
          .isZero();
      report("all are answered in %.2f s", secondsOf(() -> answerAll(on, answers)));
    } finally {
      connections.forEach(Client::close);
    }
  }

  private static <R extends Message> Future<R> start(
      Client client, String name, Message request, R answer) {
    var method = Client.method("z4.Queue/" + name, request, answer);
    return ClientCalls.futureUnaryCall(
        client.channel.newCall(method, CallOptions.DEFAULT), request);
  }

  private static Void answerAll(MeasuredPeer on, List<Future<?>> answers) throws Exception {
    on.fill("empty", answers.size() / 2, Shape.PLAIN);
    on.drain("awaited", answers.size() / 2).seconds();
    for (Future<?> answer : answers) {
      assertThat(
              answer.get() instanceof Task task
                  ? task.hasFinishedAt()
                  : ((ReceiveResponse) answer.get()).getTasksCount() == 1)
          .isTrue();
    }
    return null;
  }

  private static void probe(String name, MeasuredPeer on) throws Exception {
    var survey = SurveyQueuesRequest.newBuilder();
    report(
        "%s: /readyz %s",
        name, Latencies.of(300, i -> assertThat(MeasuredPeer.isReady(on.peer)).isTrue()));
    report(
        "%s: the console's survey %s",
        name,
        Latencies.of(
            300,
            i ->
                on.peer
                    .client()
                    .call("z4.Admin/SurveyQueues", survey, QueueSurvey.getDefaultInstance())));
    report("%s: push %s", name, Latencies.of(300, i -> on.z4.push("other", new byte[0])));
    report("%s: %d threads, %s", name, on.status("Threads"), on.memory());
  }
}
