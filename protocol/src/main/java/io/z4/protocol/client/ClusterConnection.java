package io.z4.protocol.client;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.MultiMap;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.net.HostAndPort;
import io.vertx.grpc.common.ServiceMethod;
import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.ClusterInfo;
import io.z4.protocol.GetClusterInfoRequest;
import io.z4.protocol.Server;
import io.z4.protocol.Z4Exception;
import io.z4.protocol.rpc.Credentials;
import io.z4.protocol.rpc.Duplex;
import io.z4.protocol.rpc.Rpc;
import io.z4.protocol.rpc.Versions;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Finds the leader among the listed peers, and sends calls to it. */
final class ClusterConnection {
  private static final Duration PROBE_TIMEOUT = Duration.ofSeconds(2);
  private static final long LEADER_CHECK_MILLIS = 500;
  private static final long MIN_BACK_OFF_MILLIS = 20;

  /** This is short enough for a worker to extend its leases within a new leader's grace time. */
  private static final long MAX_BACK_OFF_MILLIS = 500;

  private record PeerInfo(HostAndPort peer, ClusterInfo info) {
    boolean leads() {
      return info.getLeaderId().equals(info.getServerId());
    }
  }

  final Vertx vertx;
  final Duration timeout;

  /** Runs the callbacks that users attach to futures, which may block. */
  final ExecutorService callbacks = Executors.newCachedThreadPool(ClusterConnection::daemon);

  /** The futures that {@link #finishCalls} waits for, compared by identity. */
  private final Set<CompletableFuture<?>> unanswered = ConcurrentHashMap.newKeySet();

  private final Context context;
  private final Rpc rpc;
  private final List<HostAndPort> listed;
  private final Map<Duplex<?, ?>, HostAndPort> calls = new HashMap<>();
  private @Nullable Future<HostAndPort> leaderSearch;
  private Future<?> leaderCheck = Future.succeededFuture();
  private String clusterId = "";
  private volatile int version = 1;

  /** The waits that {@link #finishCalls} ends at once. */
  final Set<LongPoll<?, ?>> polls = ConcurrentHashMap.newKeySet();

  ClusterConnection(
      Vertx vertx, List<HostAndPort> listed, Duration timeout, Credentials credentials) {
    this.vertx = vertx;
    this.listed = listed;
    this.timeout = timeout;
    context = vertx.getOrCreateContext();
    rpc = Rpc.create(vertx, credentials);
    post(() -> vertx.setPeriodic(LEADER_CHECK_MILLIS, timer -> checkLeader()));
  }

  private static Thread daemon(Runnable work) {
    Thread thread = new Thread(work, "z4-callback");
    thread.setDaemon(true);
    return thread;
  }

  /** Any thread may call it. */
  void post(Runnable work) {
    context.runOnContext(nothing -> work.run());
  }

  /** Begins work on the event loop. Any thread may call it. */
  <T> CompletableFuture<T> submit(Supplier<Future<T>> work) {
    CompletableFuture<T> result = new CompletableFuture<>();
    track(result);
    post(
        () ->
            work.get()
                .onComplete(
                    value -> callbacks.execute(() -> result.complete(value)),
                    failure ->
                        callbacks.execute(
                            () -> result.completeExceptionally(Z4Exception.of(failure)))));
    return result;
  }

  /** Has {@link #finishCalls} wait for the work. Any thread may call it. */
  @SuppressWarnings("CollectionUndefinedEquality")
  void track(CompletableFuture<?> work) {
    unanswered.add(work);
    var unused = work.whenComplete((value, failure) -> unanswered.remove(work));
  }

  /** Ends the waits, blocks for up to the timeout, and then fails what is still under way. */
  void finishCalls() {
    polls.forEach(poll -> post(() -> poll.abandon("the client was closed")));
    CompletableFuture.allOf(unanswered.toArray(CompletableFuture<?>[]::new))
        .orTimeout(timeout.toMillis(), TimeUnit.MILLISECONDS)
        .exceptionally(failure -> null)
        .join();
    unanswered.forEach(
        call ->
            call.completeExceptionally(
                new Z4Exception(Z4Exception.Code.OTHER, "the client was closed", true)));
  }

  /** The cluster's version as last heard; 1 before the first answer. Any thread may call it. */
  int version() {
    return version;
  }

  /** Returns the version, and asks for it anew unless it is the highest that this client knows. */
  Future<Integer> currentVersion() {
    if (version >= Versions.HIGHEST) {
      return Future.succeededFuture(version);
    }
    GetClusterInfoRequest request = GetClusterInfoRequest.getDefaultInstance();
    return call(AdminGrpcClient.GetClusterInfo, request, true, timeout)
        .map(
            info -> {
              noteVersion(info);
              return version;
            });
  }

  /** A cluster's version only rises, but a peer may lag, and another cluster may take its place. */
  private void noteVersion(ClusterInfo info) {
    if (!info.getLeaderId().isEmpty()) {
      version = Math.max(info.getClusterId().equals(clusterId) ? version : 1, info.getVersion());
      clusterId = info.getClusterId();
    }
  }

  static boolean isOutage(Throwable failure) {
    return Z4Exception.of(failure).code() == Z4Exception.Code.UNAVAILABLE;
  }

  Future<?> backOff(int failures) {
    long millis = Math.min(MAX_BACK_OFF_MILLIS, MIN_BACK_OFF_MILLIS << Math.min(failures, 10));
    return vertx.timer(millis / 2 + ThreadLocalRandom.current().nextLong(millis / 2));
  }

  /**
   * Opens a call once. If it fails as unavailable, the next call searches for the leader again. The
   * headers are asked for once the leader, and so the version, is known.
   */
  <Q, R> Future<Duplex<Q, R>> open(ServiceMethod<R, Q> method, Supplier<MultiMap> headers) {
    if (leaderSearch == null || leaderSearch.failed()) {
      leaderSearch = findLeader();
    }
    Future<HostAndPort> used = leaderSearch;
    Handler<Throwable> forgetLeader =
        failure -> {
          if (used.equals(leaderSearch) && isOutage(failure)) {
            leaderSearch = null;
          }
        };
    return used.compose(peer -> rpc.open(peer, method, headers.get()))
        .andThen(
            (call, failure) -> {
              if (failure != null) {
                forgetLeader.handle(failure);
              } else {
                calls.put(call, used.result());
                call.ended().onFailure(forgetLeader).onComplete(ended -> calls.remove(call));
              }
            });
  }

  <Q, R> Future<R> callOnce(ServiceMethod<R, Q> method, Q request, Duration answerTime) {
    return open(method, HttpHeaders::headers).compose(call -> exchange(call, request, answerTime));
  }

  <Q, R> Future<R> exchange(Duplex<Q, R> call, Q request, Duration answerTime) {
    return rpc.exchange(call, request, answerTime);
  }

  /** Until the timeout, tries again after an outage if the call had no effect or is repeatable. */
  <Q, R> Future<R> call(
      ServiceMethod<R, Q> method, Q request, boolean repeatable, Duration answerTime) {
    long deadlineNanos = System.nanoTime() + timeout.toNanos();
    return attempt(() -> callOnce(method, request, answerTime), repeatable, deadlineNanos, 0);
  }

  private <R> Future<R> attempt(
      Supplier<Future<R>> once, boolean repeatable, long deadlineNanos, int failures) {
    return once.get()
        .recover(
            thrown -> {
              Z4Exception failure = Z4Exception.of(thrown);
              if (!isOutage(failure)
                  || (failure.isOutcomeUnknown() && !repeatable)
                  || System.nanoTime() - deadlineNanos > 0) {
                return Future.failedFuture(failure);
              }
              return backOff(failures)
                  .compose(waited -> attempt(once, repeatable, deadlineNanos, failures + 1))
                  .recover(
                      last ->
                          Future.failedFuture(
                              Z4Exception.of(last).orUnknown(failure.isOutcomeUnknown())));
            });
  }

  /**
   * Returns the first listed peer that leads, or a leader that a listed peer names. If the named
   * leader does not answer, returns the peer that named it, which forwards calls.
   */
  private Future<HostAndPort> findLeader() {
    Promise<HostAndPort> found = Promise.promise();
    List<Future<PeerInfo>> answers = listed.stream().map(this::probe).toList();
    for (Future<PeerInfo> answer : answers) {
      answer.compose(this::leaderNamedBy).onSuccess(found::tryComplete);
    }
    Future.join(answers)
        .onComplete(
            all -> {
              PeerInfo informant =
                  answers.stream()
                      .map(Future::result)
                      .filter(Objects::nonNull)
                      .filter(answer -> !answer.info.getLeaderId().isEmpty())
                      .findFirst()
                      .orElse(null);
              if (informant != null) {
                vertx.setTimer(LEADER_CHECK_MILLIS, timer -> found.tryComplete(informant.peer));
              } else if (answers.stream().allMatch(Future::failed)) {
                found.tryFail(mostUsefulFailure(answers).asRejection());
              } else {
                found.tryFail(
                    new Z4Exception(
                        Z4Exception.Code.UNAVAILABLE,
                        "no peer of " + listed + " knows a leader",
                        false));
              }
            });
    return found.future();
  }

  /** Prefers a refused token to a peer that is down: it explains more, and a retry cannot help. */
  private static Z4Exception mostUsefulFailure(List<Future<PeerInfo>> failed) {
    return failed.stream()
        .map(answer -> Z4Exception.of(answer.cause()))
        .filter(failure -> failure.code() == Z4Exception.Code.UNAUTHENTICATED)
        .findFirst()
        .orElseGet(() -> Z4Exception.of(failed.get(0).cause()));
  }

  private Future<HostAndPort> leaderNamedBy(PeerInfo informant) {
    if (informant.leads()) {
      return Future.succeededFuture(informant.peer);
    }
    for (Server member : informant.info.getMembersList()) {
      if (member.getId().equals(informant.info.getLeaderId())) {
        String host =
            member.getHost().contains(":") ? "[" + member.getHost() + "]" : member.getHost();
        return probe(HostAndPort.create(host, member.getQueuePort()))
            .expecting(
                answer ->
                    answer.leads()
                        && answer.info.getClusterId().equals(informant.info.getClusterId()))
            .map(PeerInfo::peer);
      }
    }
    return Future.failedFuture("it knows no leader");
  }

  private Future<PeerInfo> probe(HostAndPort peer) {
    return rpc.call(
            peer,
            AdminGrpcClient.GetClusterInfo,
            GetClusterInfoRequest.getDefaultInstance(),
            PROBE_TIMEOUT)
        .map(
            info -> {
              noteVersion(info);
              return new PeerInfo(peer, info);
            });
  }

  /** A leader that is frozen or cut off ends no call, so this cancels them once another leads. */
  private void checkLeader() {
    HostAndPort current = leaderSearch == null ? null : leaderSearch.result();
    if (current == null || calls.isEmpty() || !leaderCheck.isComplete()) {
      return;
    }
    leaderCheck =
        probe(current)
            .transform(
                answer -> answer.succeeded() ? Future.succeededFuture(current) : findLeader())
            .onSuccess(
                leader -> {
                  if (!leader.toString().equals(current.toString())) {
                    leaderSearch = Future.succeededFuture(leader);
                    List.copyOf(calls.keySet()).stream()
                        .filter(call -> current.equals(calls.get(call)))
                        .forEach(call -> call.cancel(current + " has stopped answering"));
                  }
                });
  }
}
