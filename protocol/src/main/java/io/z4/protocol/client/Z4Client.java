package io.z4.protocol.client;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Vertx;
import io.vertx.core.net.HostAndPort;
import io.z4.protocol.ListTasksRequest;
import io.z4.protocol.MoveTasksRequest;
import io.z4.protocol.PushBatchResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.PushTaskResponse;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.QueueList;
import io.z4.protocol.QueueStats;
import io.z4.protocol.ReceiveRequest;
import io.z4.protocol.RedriveRequest;
import io.z4.protocol.Schedule;
import io.z4.protocol.ScheduleList;
import io.z4.protocol.Stage;
import io.z4.protocol.Task;
import io.z4.protocol.TaskFilter;
import io.z4.protocol.TaskList;
import io.z4.protocol.TaskReference;
import io.z4.protocol.TaskState;
import io.z4.protocol.Tenant;
import io.z4.protocol.TenantList;
import io.z4.protocol.UpdateTenantRequest;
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
 *
 * <p>Keys, tenants, stages, filters, finished tasks and work without a stream need cluster version
 * 2. Until the cluster has it they fail with {@code FAILED_PRECONDITION}.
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

  /**
   * Pushes a task in a call of its own, and tells whether it was a duplicate by its {@code key} or
   * {@code dedup_key}. A push that had to be repeated may be a duplicate of its own first try.
   */
  public PushTaskResponse offer(PushTaskRequest task) {
    return await(async.offer(task));
  }

  /** {@link #pushAll}, which also tells the duplicates. Release 1 leaves that list empty. */
  public PushBatchResponse offerAll(List<PushTaskRequest> tasks) {
    return await(async.offerAll(tasks));
  }

  /** Describes a worker that serves these queues, and whose handler chooses each outcome. */
  public WorkerBuilder newWorker(String... queues) {
    return newWorker(List.of(queues));
  }

  public WorkerBuilder newWorker(List<String> queues) {
    return new WorkerBuilder(this, queues);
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
    return newWorker(queue)
        .concurrency(concurrency)
        .prefetch(prefetch)
        .start(
            attempt -> {
              handler.handle(attempt.task());
              return TaskOutcome.done();
            });
  }

  Worker startWorker(PullOptions options, int concurrency, Worker.AttemptHandler handler) {
    Leases leases = new Leases(cluster, options);
    Worker worker = new Worker(leases, concurrency, handler);
    track(leases, worker::stop);
    workers.add(worker);
    var unused = leases.ended.whenComplete((done, failure) -> workers.remove(worker));
    worker.start();
    return worker;
  }

  /**
   * Each subscriber is a consumer that gets no more than it requests. From its first request it
   * holds up to {@code maxInFlight} leases, and it must ack, nack or settle each delivery.
   */
  public Flow.Publisher<Delivery> tasks(String queue, int maxInFlight) {
    PullOptions options = new PullOptions(queue, maxInFlight);
    return subscriber -> {
      Leases leases = new Leases(cluster, options);
      TaskSubscription subscription =
          new TaskSubscription(leases, cluster.callbacks, requireNonNull(subscriber));
      track(leases, leases::close);
      subscription.start();
    };
  }

  /**
   * Leases up to {@code maxTasks} tasks once there is one, or returns none after the wait. The
   * client does not extend these leases: answer each, or call {@link #heartbeat}, in time.
   */
  public List<Task> receive(String queue, int maxTasks, Duration wait) {
    return receive(AsyncClient.receiving(queue, maxTasks, wait));
  }

  /** Here {@code wait_millis} may be of any length. An interrupt ends the call. */
  public List<Task> receive(ReceiveRequest request) {
    return awaitOrCancel(async.receive(request));
  }

  /**
   * Ends a leased task as done. Like the other answers, it fails with {@code FAILED_PRECONDITION}
   * or {@code NOT_FOUND} unless the task still has the lease with which it was received.
   */
  public void complete(Task task) {
    await(async.complete(task));
  }

  /** In one step, ends the task, stores its result and makes the pushes, whose ids it returns. */
  public List<String> complete(Task task, byte[] result, List<PushTaskRequest> pushes) {
    return await(async.complete(task, result, pushes));
  }

  /** The task comes again after its queue's back-off, unless that was its last attempt. */
  public void fail(Task task, String error) {
    await(async.fail(task, error));
  }

  public void fail(Task task, String error, Duration delay) {
    await(async.fail(task, error, delay));
  }

  /** The task is dead at once. */
  public void failPermanently(Task task, String error) {
    await(async.failPermanently(task, error));
  }

  /** Gives the task back for after the delay, and does not count the attempt. */
  public void release(Task task, Duration delay) {
    await(async.release(task, delay));
  }

  /**
   * Lets the lease last this long from now, or for the queue's ack deadline if that is zero. An
   * empty progress leaves the task's as it is. Returns whether a cancel has been requested.
   */
  public boolean heartbeat(Task task, Duration lease, String progress) {
    return await(async.heartbeat(task, lease, progress));
  }

  /** Fails with {@code NOT_FOUND} if there is no such task. */
  public Task get(String queue, String id) {
    return await(async.get(queue, id));
  }

  /** {@link TaskReferences} makes a reference from an id or a key. */
  public Task get(TaskReference task) {
    return await(async.get(task));
  }

  /**
   * Returns the task once it is finished or dead, or as it is when the time is up. A task that has
   * finished and was not kept is {@code NOT_FOUND}. An interrupt ends the call.
   */
  public Task waitFor(TaskReference task, Duration timeout) {
    return awaitOrCancel(async.waitFor(task, timeout));
  }

  /** Returns the task: cancelled, or with {@code cancel_requested} if it is leased. */
  public Task cancel(TaskReference task) {
    return await(async.cancel(task));
  }

  /** Succeeds also if the task is gone already. */
  public void delete(String queue, String id) {
    await(async.delete(queue, id));
  }

  /** Returns whether there was such a task. */
  public boolean delete(TaskReference task) {
    return await(async.delete(task));
  }

  public Task reschedule(String queue, String id, Instant time) {
    return await(async.reschedule(queue, id, time));
  }

  public Task reschedule(TaskReference task, Instant time) {
    return await(async.reschedule(task, time));
  }

  /** With a filter, a page may be short or empty and still have a next one. */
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

  /** Puts settings such as {@code keep_seconds} back to their defaults. */
  public QueueConfig resetQueue(String queue, String... settings) {
    return await(async.resetQueue(queue, settings));
  }

  /** On a cluster of version 1, only the settings and the four counts of release 1 are certain. */
  public QueueStats getQueueStats(String queue) {
    return await(async.getQueueStats(queue));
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

  /** Redrives the dead task with a key, or those that match a filter. Returns how many. */
  public long redrive(RedriveRequest request) {
    return await(async.redrive(request));
  }

  /** Removes the tasks in a state, or all if the state is unspecified. Returns how many. */
  public long purgeQueue(String queue, TaskState state) {
    return await(async.purgeQueue(queue, state));
  }

  public long purgeQueue(String queue, TaskState state, TaskFilter filter) {
    return await(async.purgeQueue(queue, state, filter));
  }

  /** Moves tasks that are not leased to another queue, and returns how many. */
  public long moveTasks(MoveTasksRequest request) {
    return await(async.moveTasks(request));
  }

  /** Returns how many tasks the queue held. */
  public long deleteQueue(String queue) {
    return await(async.deleteQueue(queue));
  }

  /** Overrides the queue's settings for one tenant. */
  public Tenant updateTenant(UpdateTenantRequest changes) {
    return await(async.updateTenant(changes));
  }

  /** The first page has the empty token. */
  public TenantList listTenants(String queue, String pageToken) {
    return await(async.listTenants(queue, pageToken));
  }

  /** Fails with {@code NOT_FOUND} if there is no such stage. */
  public Stage getStage(String stage) {
    return await(async.getStage(stage));
  }

  /** Cancels the stage's unfinished members, and returns how many. */
  public long cancelStage(String stage) {
    return await(async.cancelStage(stage));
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

  /** As {@link #runSchedule(String)}, but a repeat with the same key pushes nothing. */
  public Schedule runSchedule(String name, String dedupKey) {
    return await(async.runSchedule(name, dedupKey));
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

  private static <T> T awaitOrCancel(CompletableFuture<T> future) {
    try {
      return await(future);
    } finally {
      future.cancel(false);
    }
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
