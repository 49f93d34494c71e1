package io.z4.protocol.client;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Vertx;
import io.vertx.core.net.HostAndPort;
import io.z4.protocol.ListTasksRequest;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.QueueList;
import io.z4.protocol.Schedule;
import io.z4.protocol.ScheduleList;
import io.z4.protocol.Task;
import io.z4.protocol.TaskList;
import io.z4.protocol.TaskState;
import io.z4.protocol.Z4Exception;
import io.z4.protocol.rpc.Credentials;
import io.z4.protocol.rpc.Rpc;
import io.z4.protocol.rpc.Targets;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Flow;

/**
 * A client of one cluster. It finds the leader, and follows it through failovers. Share one among
 * all threads. Its calls block, and throw {@link Z4Exception}; {@link #async} has them with
 * futures.
 *
 * <p>A call is tried again until the timeout if it certainly had no effect, or if repeating it is
 * harmless. A push is harmless to repeat if it has a {@code dedup_key}.
 */
public final class Z4Client implements AutoCloseable {
  private final Vertx vertx;
  private final ClusterConnection cluster;
  private final PushBatcher batcher;
  private final AsyncClient async;

  /** Each open consumer, and how to make it end. */
  private final Map<Leases, Runnable> consumers = new ConcurrentHashMap<>();

  private final Set<Worker> workers = ConcurrentHashMap.newKeySet();

  private Z4Client(String peers, Duration timeout, Credentials credentials) {
    List<HostAndPort> listed = Targets.parse(peers);
    vertx = Vertx.vertx(Rpc.vertxOptions(1).setUseDaemonThread(true));
    cluster = new ClusterConnection(vertx, listed, timeout, credentials);
    batcher = new PushBatcher(cluster);
    async = new AsyncClient(cluster, batcher);
  }

  /**
   * {@code peers} are gRPC addresses, as {@code host:port,host:port}. It connects at the first
   * call. The timeout is 30 s.
   */
  public static Z4Client connect(String peers) {
    return connect(peers, Credentials.none());
  }

  /** For a cluster that needs a token or TLS. */
  public static Z4Client connect(String peers, Credentials credentials) {
    return connect(peers, Duration.ofSeconds(30), credentials);
  }

  /** {@code timeout} is how long a call goes on trying. */
  public static Z4Client connect(String peers, Duration timeout) {
    return connect(peers, timeout, Credentials.none());
  }

  public static Z4Client connect(String peers, Duration timeout, Credentials credentials) {
    if (timeout.toMillis() < 1) {
      throw new IllegalArgumentException(
          "the timeout is " + timeout + ", and must be at least 1 ms");
    }
    return new Z4Client(peers, timeout, credentials);
  }

  public AsyncClient async() {
    return async;
  }

  /**
   * Returns the task's id once it is safe; for a duplicate, that of the first push. Pushes that are
   * under way together share batches, and are stored in the order of the calls.
   */
  public String push(PushTaskRequest task) {
    return await(batcher.push(task, true));
  }

  public String push(String queue, byte[] payload) {
    return push(AsyncClient.task(queue, payload));
  }

  /** Stores all of the tasks or none, and returns their ids. */
  public List<String> pushAll(List<PushTaskRequest> tasks) {
    return await(async.pushAll(tasks));
  }

  /** Starts a worker that runs up to {@code concurrency} tasks at once, and holds no others. */
  public Worker worker(String queue, int concurrency, Worker.Handler handler) {
    return worker(queue, concurrency, 0, handler);
  }

  /**
   * Starts a worker that also holds up to {@code prefetch} waiting tasks. That is faster for short
   * tasks, but a crash costs each of them an attempt.
   */
  public Worker worker(String queue, int concurrency, int prefetch, Worker.Handler handler) {
    if (concurrency < 1 || prefetch < 0) {
      throw new IllegalArgumentException(
          "the concurrency must be at least 1, and the prefetch at least 0");
    }
    Leases leases = new Leases(cluster, queue, concurrency + prefetch);
    Worker worker = new Worker(leases, concurrency, handler);
    track(leases, worker::stop);
    workers.add(worker);
    var unused = leases.ended.whenComplete((done, failure) -> workers.remove(worker));
    worker.start();
    return worker;
  }

  /**
   * Each subscriber is a consumer that gets no more than it requests. From its first request it
   * holds up to {@code maxInFlight} leases, and it must ack or nack each delivery.
   */
  public Flow.Publisher<Delivery> tasks(String queue, int maxInFlight) {
    Leases.check(queue, maxInFlight);
    return subscriber -> {
      Leases leases = new Leases(cluster, queue, maxInFlight);
      TaskSubscription subscription =
          new TaskSubscription(leases, cluster.callbacks, requireNonNull(subscriber));
      track(leases, leases::close);
      subscription.start();
    };
  }

  /** Fails with {@code NOT_FOUND} if there is no such task. */
  public Task get(String queue, String id) {
    return await(async.get(queue, id));
  }

  /** Succeeds also if the task is gone already. */
  public void delete(String queue, String id) {
    await(async.delete(queue, id));
  }

  public Task reschedule(String queue, String id, Instant time) {
    return await(async.reschedule(queue, id, time));
  }

  public TaskList listTasks(ListTasksRequest request) {
    return await(async.listTasks(request));
  }

  public QueueConfig getQueue(String queue) {
    return await(async.getQueue(queue));
  }

  /** Changes the settings that are present. */
  public QueueConfig updateQueue(QueueConfig changes) {
    return await(async.updateQueue(changes));
  }

  /** The first page has the empty token. */
  public QueueList listQueues(String pageToken) {
    return await(async.listQueues(pageToken));
  }

  /** Makes all dead tasks ready, and returns how many. */
  public long redrive(String queue) {
    return await(async.redrive(queue));
  }

  /** Returns 1 if the task was dead, else 0. */
  public long redrive(String queue, String id) {
    return await(async.redrive(queue, id));
  }

  /** Removes the tasks in a state, or all if the state is unspecified. Returns how many. */
  public long purgeQueue(String queue, TaskState state) {
    return await(async.purgeQueue(queue, state));
  }

  /** Returns how many tasks the queue held. */
  public long deleteQueue(String queue) {
    return await(async.deleteQueue(queue));
  }

  /** Creates or replaces a schedule, and returns it with its next three firings. */
  public Schedule putSchedule(Schedule schedule) {
    return await(async.putSchedule(schedule));
  }

  /** The first page has the empty token. */
  public ScheduleList listSchedules(String pageToken) {
    return await(async.listSchedules(pageToken));
  }

  public Schedule pauseSchedule(String name, boolean paused) {
    return await(async.pauseSchedule(name, paused));
  }

  /** Pushes the schedule's task now. */
  public Schedule runSchedule(String name) {
    return await(async.runSchedule(name));
  }

  public void deleteSchedule(String name) {
    await(async.deleteSchedule(name));
  }

  /**
   * Closes the workers and subscriptions, and waits for the outcome of every push, and up to the
   * timeout for other calls. From within a handler it does not wait. Throws if acks could not be
   * confirmed.
   */
  @Override
  public void close() {
    List<Leases> open = List.copyOf(consumers.keySet());
    consumers.values().forEach(Runnable::run);
    if (workers.stream().anyMatch(Worker::isInHandler)) {
      new Thread(this::close, "z4-close").start();
      return;
    }
    CompletableFuture<?> ended =
        CompletableFuture.allOf(
            open.stream().map(leases -> leases.ended).toArray(CompletableFuture<?>[]::new));
    ended.exceptionally(failure -> null).join();
    batcher.close();
    cluster.finishCalls();
    vertx.close().toCompletionStage().toCompletableFuture().join();
    await(ended);
  }

  private void track(Leases leases, Runnable close) {
    consumers.put(leases, close);
    var unused = leases.ended.whenComplete((done, failure) -> consumers.remove(leases));
  }

  /** Waits for the future. A failure is thrown as a new exception, to show the caller's stack. */
  static <T> T await(CompletableFuture<T> future) {
    try {
      return future.get();
    } catch (ExecutionException e) {
      throw Z4Exception.of(requireNonNull(e.getCause())).orUnknown(false);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new Z4Exception(Z4Exception.Code.OTHER, "the wait was interrupted", true);
    }
  }
}
