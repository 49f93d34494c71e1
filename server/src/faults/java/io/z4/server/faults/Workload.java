package io.z4.server.faults;

import com.google.protobuf.Timestamp;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.z4.core.history.Event;
import io.z4.core.history.Event.Call;
import io.z4.core.history.Event.Fate;
import io.z4.core.queue.model.Micros;
import io.z4.protocol.Ack;
import io.z4.protocol.ClusterInfo;
import io.z4.protocol.PushStreamResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.Task;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;

/** Clients that push, consume, read and delete through random peers, and write the history. */
final class Workload {
  /** Its streams end with a cancel. Every attempt then counts, so its order is always checked. */
  static final String ORDERED = "ordered";

  static final String SHARED = "shared";
  static final int LEASE_SECONDS = 20;

  private static final long PAUSE_MILLIS = 25;

  final Collection<Event> history = new ConcurrentLinkedQueue<>();
  final HalfClosedQueues halfClosed = new HalfClosedQueues();
  private final List<Machine> machines;
  private final List<CompletableFuture<Void>> producers = new ArrayList<>();
  private final List<CompletableFuture<Void>> consumers = new ArrayList<>();
  private final AtomicReferenceArray<Task> recent = new AtomicReferenceArray<>(64);
  private final AtomicLong pushes = new AtomicLong();
  private volatile long confirmedStartMillis;
  private volatile boolean producing = true;
  private volatile boolean consuming = true;

  Workload(List<Machine> machines) {
    this.machines = machines;
  }

  static long nowMillis() {
    return System.nanoTime() / 1_000_000;
  }

  void start() {
    List<Consumer<Client>> making =
        List.of(this::push, this::push, this::pushStream, this::getOrDelete, this::observe);
    making.forEach(step -> producers.add(repeat(step, () -> producing)));
    List<Consumer<Client>> taking =
        List.of(
            client -> consume(client, ORDERED, true),
            client -> consume(client, SHARED, false),
            client -> consume(client, SHARED, false),
            this::consumeAcrossHalfCloses,
            client -> halfClosed.retired(client).ifPresent(queue -> consume(client, queue, false)));
    taking.forEach(step -> consumers.add(repeat(step, () -> consuming)));
  }

  boolean wasServedSince(long millis) {
    return confirmedStartMillis >= millis;
  }

  void stopProducing() {
    producing = false;
    producers.forEach(CompletableFuture::join);
  }

  void stopConsuming() {
    consuming = false;
    consumers.forEach(CompletableFuture::join);
  }

  private CompletableFuture<Void> repeat(Consumer<Client> step, BooleanSupplier going) {
    Runnable loop =
        () -> {
          while (going.getAsBoolean()) {
            Machine machine = machines.get(random().nextInt(machines.size()));
            if (machine.isRunning()) {
              step.accept(machine.client);
            }
            LockSupport.parkNanos(PAUSE_MILLIS * 1_000_000);
          }
        };
    return CompletableFuture.runAsync(loop, work -> new Thread(work).start());
  }

  private static RandomGenerator random() {
    return ThreadLocalRandom.current();
  }

  private PushTaskRequest.Builder newTask() {
    String content = pushes.incrementAndGet() + ".".repeat(random().nextInt(100) == 0 ? 3000 : 100);
    String queue = List.of(ORDERED, SHARED, halfClosed.current()).get(random().nextInt(3));
    PushTaskRequest.Builder task = Client.task(queue, content);
    if (random().nextInt(4) == 0) {
      // Some stay for a while, so that checkpoints and snapshots have tasks in them.
      long seconds = random().nextInt(4) == 0 ? random().nextInt(60) : random().nextInt(-1, 3);
      task.setScheduleTime(
          Timestamp.newBuilder().setSeconds(Instant.now().getEpochSecond() + seconds));
    }
    return task;
  }

  private void push(Client client) {
    PushTaskRequest.Builder task = newTask();
    long start = nowMillis();
    try {
      pushed(task, start, Fate.CONFIRMED, client.push(task).getTask());
    } catch (StatusRuntimeException failure) {
      pushed(task, start, fate(failure), null);
    }
  }

  private void pushStream(Client client) {
    List<PushTaskRequest.Builder> tasks =
        Stream.generate(this::newTask).limit(1 + random().nextInt(8)).toList();
    long start = nowMillis();
    CallStream<PushTaskRequest, PushStreamResponse> stream = client.pushStream();
    tasks.forEach(task -> stream.send(task.build()));
    List<PushStreamResponse> answers = stream.rest();
    for (int i = 0; i < tasks.size(); i++) {
      if (i >= answers.size()) {
        pushed(tasks.get(i), start, fate(stream.end()), null);
      } else if (answers.get(i).hasTask()) {
        pushed(tasks.get(i), start, Fate.CONFIRMED, answers.get(i).getTask());
      } else {
        pushed(tasks.get(i), start, Fate.REJECTED, null);
      }
    }
  }

  private void pushed(PushTaskRequest.Builder request, long start, Fate fate, Task task) {
    long dueMicros = request.getScheduleTime().getSeconds() * 1_000_000;
    history.add(
        new Event.Push(
            since(start, fate),
            request.getPayload().toStringUtf8(),
            request.getQueue(),
            dueMicros,
            task == null ? null : task.getId()));
    if (task != null) {
      confirmedStartMillis = start;
      recent.set(random().nextInt(recent.length()), task);
    }
  }

  private void getOrDelete(Client client) {
    Task task = recent.get(random().nextInt(recent.length()));
    long start = nowMillis();
    if (task != null && random().nextInt(10) == 0) {
      delete(client, task);
    } else if (task != null) {
      try {
        Task found = client.get(task);
        history.add(new Event.Get(since(start, Fate.CONFIRMED), content(found), true));
      } catch (StatusRuntimeException failure) {
        boolean absent = failure.getStatus().getCode() == Status.Code.NOT_FOUND;
        history.add(
            new Event.Get(
                since(start, absent ? Fate.CONFIRMED : Fate.REJECTED), content(task), false));
      }
    }
  }

  private void delete(Client client, Task task) {
    long start = nowMillis();
    Fate fate = Fate.CONFIRMED;
    try {
      client.delete(task);
    } catch (StatusRuntimeException failure) {
      fate = fate(failure);
    }
    history.add(new Event.Delete(since(start, fate), content(task)));
  }

  private void observe(Client client) {
    try {
      ClusterInfo info = client.info();
      if (!info.getLeaderId().isEmpty()) {
        history.add(new Event.Leader(info.getTerm(), info.getLeaderId()));
      }
    } catch (StatusRuntimeException unreachable) {
      // A peer that does not answer claims nothing.
    }
  }

  private void consumeAcrossHalfCloses(Client client) {
    String queue = halfClosed.unspoiled(client).orElse(null);
    if (queue != null && !consume(client, queue, true)) {
      halfClosed.spoil();
    }
  }

  /**
   * One short stream. It acks most tasks, and gives the others back by its end. Returns whether it
   * ended with OK.
   */
  private boolean consume(Client client, String queue, boolean checksOrder) {
    long start = nowMillis();
    long startMicros = Micros.of(Instant.now());
    CallStream<Ack, Task> stream = client.pull("queue", queue);
    List<Task> acked = new ArrayList<>();
    List<Task> seen = new ArrayList<>();
    for (long left; (left = start + 1000 - nowMillis()) > 0; ) {
      Task task = stream.nextWithin(Duration.ofMillis(left)).orElse(null);
      if (task == null) {
        break;
      }
      delivered(task, start, startMicros, checksOrder, seen);
      if (random().nextInt(20) > 0) {
        stream.send(Client.ack(task));
        acked.add(task);
      }
    }
    long closing = nowMillis();
    if (queue.equals(ORDERED)) {
      stream.cancel();
    } else {
      stream.rest().forEach(task -> delivered(task, start, startMicros, checksOrder, seen));
    }
    boolean clean = stream.end().getStatus().isOk();
    acked.forEach(
        task ->
            history.add(
                new Event.Delete(
                    since(start, clean ? Fate.CONFIRMED : Fate.UNKNOWN), content(task))));
    // A stream that did not end cleanly may have lost its leases at any time.
    seen.forEach(
        task ->
            history.add(
                new Event.Release(
                    since(clean ? closing : start, Fate.UNKNOWN), content(task), task.getLease())));
    return clean;
  }

  private void delivered(
      Task task, long streamStart, long streamStartMicros, boolean checksOrder, List<Task> seen) {
    seen.add(task);
    var lease = new Event.Lease(task.getLease(), 0, streamStartMicros + LEASE_SECONDS * 1_000_000L);
    int attempt = checksOrder ? task.getAttempt() : 0;
    history.add(
        new Event.Delivery(
            since(streamStart, Fate.CONFIRMED),
            content(task),
            task.getQueue(),
            task.getId(),
            attempt,
            lease,
            Micros.of(Instant.now())));
  }

  private static Call since(long startMillis, Fate fate) {
    return new Call(startMillis, nowMillis(), fate);
  }

  private static Fate fate(StatusRuntimeException failure) {
    boolean rejected =
        failure.getStatus().getCode() == Status.Code.RESOURCE_EXHAUSTED
            || "rejected".equals(failure.getTrailers().get(Client.OUTCOME));
    return rejected ? Fate.REJECTED : Fate.UNKNOWN;
  }

  private static String content(Task task) {
    return task.getPayload().toStringUtf8();
  }
}
