package io.z4.server.service.operations;

import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Timestamp;
import com.google.protobuf.UnsafeByteOperations;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Failure;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.StageStatus;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskHistory;
import io.z4.core.queue.model.TaskPage;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.model.TenantOverrides;
import io.z4.core.queue.model.TenantStatus;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.PeerStatus;
import io.z4.core.raft.cluster.Program;
import io.z4.core.raft.node.RaftPeer;
import io.z4.protocol.ClusterInfo;
import io.z4.protocol.Count;
import io.z4.protocol.OnConflict;
import io.z4.protocol.PushBatchResponse;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.QueueStats;
import io.z4.protocol.Role;
import io.z4.protocol.Stage;
import io.z4.protocol.TaskList;
import java.time.Instant;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;

/** Turns what the core knows into the API's messages. */
public final class Replies {
  private Replies() {}

  public static io.z4.protocol.Task task(Task task) {
    var reply =
        io.z4.protocol.Task.newBuilder()
            .setId(task.id().toString())
            .setQueue(task.queue())
            .setPayload(UnsafeByteOperations.unsafeWrap(task.body().payload()))
            .setCreatedAt(time(task.createdAt()))
            .setAttempt(task.attempt())
            .setLease(task.lease())
            .setPriority(task.options().priority())
            .setGroupKey(task.options().groupKey())
            .setLastError(task.lastError())
            .setState(state(task.state()));
    Map<String, String> metadata = task.body().metadata();
    if (!metadata.isEmpty()) {
      reply.putAllMetadata(metadata);
    }
    if (task.scheduleTime() != null) {
      reply.setScheduleTime(time(task.scheduleTime()));
    }
    if (task.lastRetry() != null) {
      reply.setLastRetry(time(task.lastRetry()));
    }
    if (task.options().laterParts() != 0) {
      addOptions(task.options(), reply);
    }
    addHistory(task.history(), reply);
    return reply.build();
  }

  private static void addOptions(PushOptions options, io.z4.protocol.Task.Builder reply) {
    reply
        .setKey(options.key())
        .setTenant(options.tenant())
        .setStage(options.stage())
        .addAllAfter(options.after())
        .setAfterFailures(options.afterFailures());
    if (!options.key().isEmpty()) {
      reply.setOnConflict(
          options.replaces() ? OnConflict.ON_CONFLICT_REPLACE : OnConflict.ON_CONFLICT_KEEP);
    }
    if (options.keepSeconds() != PushOptions.KEEP_UNSET) {
      reply.setKeepSeconds(options.keepSeconds());
    }
  }

  private static void addHistory(TaskHistory history, io.z4.protocol.Task.Builder reply) {
    reply.setProgress(history.progress()).setCancelRequested(history.cancelRequested());
    if (history.finishedAt() != null) {
      reply
          .setFinishedAt(time(history.finishedAt()))
          .setResult(UnsafeByteOperations.unsafeWrap(history.result()));
    }
    for (Failure failure : history.failures()) {
      reply
          .addFailuresBuilder()
          .setAttempt(failure.attempt())
          .setStartedAt(time(Micros.toInstant(failure.startedMicros())))
          .setEndedAt(time(Micros.toInstant(failure.endedMicros())))
          .setWorker(failure.worker())
          .setError(failure.error());
    }
  }

  /** Returns the ids of pushed tasks, or of those that they duplicate, and which are duplicates. */
  public static PushBatchResponse pushedAll(List<Result> results) {
    PushBatchResponse.Builder reply = PushBatchResponse.newBuilder();
    for (Result result : results) {
      reply
          .addTaskIds(Result.pushedId(result).toString())
          .addDuplicates(result instanceof Result.Duplicate);
    }
    return reply.build();
  }

  /** Returns the task with which a push is answered. */
  public static io.z4.protocol.Task pushed(String queue, Result result) {
    return result instanceof Result.Duplicate duplicate
        ? io.z4.protocol.Task.newBuilder()
            .setId(duplicate.first().toString())
            .setQueue(queue)
            .build()
        : task(((Result.Pushed) result).task());
  }

  static TaskList tasks(TaskPage page) {
    TaskList.Builder list =
        TaskList.newBuilder().setNextPageToken(page.next() == null ? "" : page.next().token());
    page.tasks().forEach(task -> list.addTasks(task(task)));
    return list.build();
  }

  static Count count(long tasks) {
    return Count.newBuilder().setCount(tasks).build();
  }

  private static io.z4.protocol.TaskState state(TaskState state) {
    return switch (state) {
      case READY -> io.z4.protocol.TaskState.TASK_STATE_READY;
      case SCHEDULED -> io.z4.protocol.TaskState.TASK_STATE_SCHEDULED;
      case LEASED -> io.z4.protocol.TaskState.TASK_STATE_LEASED;
      case DEAD -> io.z4.protocol.TaskState.TASK_STATE_DEAD;
      case BLOCKED -> io.z4.protocol.TaskState.TASK_STATE_BLOCKED;
      case DONE -> io.z4.protocol.TaskState.TASK_STATE_DONE;
      case CANCELLED -> io.z4.protocol.TaskState.TASK_STATE_CANCELLED;
    };
  }

  static Timestamp time(Instant time) {
    return Timestamp.newBuilder()
        .setSeconds(time.getEpochSecond())
        .setNanos(time.getNano())
        .build();
  }

  /** Each setting has the name of its field. */
  static FieldDescriptor fieldOf(Setting setting) {
    return QueueConfig.getDescriptor().findFieldByName(setting.name().toLowerCase(Locale.ROOT));
  }

  /**
   * The answer can be sent back as an update. So it has no setting that the cluster's version
   * lacks, and no {@code keep_seconds} unless that is set.
   */
  static QueueConfig config(QueueStatus queue, int version) {
    Map<Setting, Long> settings = queue.settings();
    QueueConfig.Builder config =
        QueueConfig.newBuilder()
            .setId(queue.name())
            .setLastDeliveredScheduledTask(Objects.toString(queue.lastScheduled(), ""))
            .setLastDeliveredQueuedTask(Objects.toString(queue.lastUnscheduled(), ""))
            .setAckDeadlineSeconds((int) Setting.ACK_DEADLINE_SECONDS.in(settings))
            .setMaxAttempts((int) Setting.MAX_ATTEMPTS.in(settings))
            .setRetryMinMillis(Setting.RETRY_MIN_MILLIS.in(settings))
            .setRetryMaxMillis(Setting.RETRY_MAX_MILLIS.in(settings))
            .setDedupWindowSeconds((int) Setting.DEDUP_WINDOW_SECONDS.in(settings))
            .setPaused(Setting.PAUSED.in(settings) != 0)
            .setRatePerSecond(Setting.ratePerSecond(settings))
            .setMaxTasks(Setting.MAX_TASKS.in(settings))
            .setMaxInFlight((int) Setting.MAX_IN_FLIGHT.in(settings));
    if (version > 1) {
      config
          .setMaxRunSeconds(Setting.MAX_RUN_SECONDS.in(settings))
          .setDeadLetterQueue(queue.deadLetterQueue())
          .setMaxLeased(Setting.MAX_LEASED.in(settings))
          .setTenantMaxLeased(Setting.TENANT_MAX_LEASED.in(settings))
          .setTenantRatePerSecond(Setting.tenantRatePerSecond(settings))
          .setRateBurst(Setting.RATE_BURST.in(settings));
    }
    if (settings.containsKey(Setting.KEEP_SECONDS)) {
      config.setKeepSeconds(Setting.KEEP_SECONDS.in(settings));
    }
    return config.build();
  }

  static QueueStats stats(QueueStatus queue, int version) {
    return QueueStats.newBuilder()
        .setConfig(config(queue, version))
        .setExists(queue.exists())
        .setReady(queue.ready())
        .setScheduled(queue.scheduled())
        .setLeased(queue.leased())
        .setDead(queue.dead())
        .setBlocked(queue.blocked())
        .setDeliverable(queue.deliverable())
        .setDone(queue.done())
        .setCancelled(queue.cancelled())
        .build();
  }

  static io.z4.protocol.Tenant tenant(TenantStatus tenant) {
    TenantOverrides overrides = tenant.overrides();
    var reply =
        io.z4.protocol.Tenant.newBuilder()
            .setQueue(tenant.queue())
            .setTenant(tenant.name())
            .setWeight(overrides.weightOrDefault())
            .setPaused(overrides.isPaused())
            .setReady(tenant.ready())
            .setScheduled(tenant.scheduled())
            .setLeased(tenant.leased())
            .setDead(tenant.dead())
            .setBlocked(tenant.blocked())
            .setDeliverable(tenant.deliverable());
    Optional.ofNullable(overrides.maxLeased()).ifPresent(reply::setMaxLeased);
    Optional.ofNullable(overrides.ratePerSecond()).ifPresent(reply::setRatePerSecond);
    return reply.build();
  }

  static Stage stage(StageStatus stage) {
    return Stage.newBuilder()
        .setStage(stage.name())
        .setPending(stage.pending())
        .setDone(stage.done())
        .setDead(stage.dead())
        .setCancelled(stage.cancelled())
        .setWaiting(stage.waiting())
        .build();
  }

  static ClusterInfo cluster(RaftPeer raft) {
    PeerStatus status = raft.status();
    Member leader = status.leader();
    ClusterInfo.Builder info =
        ClusterInfo.newBuilder()
            .setServerId(status.self().id())
            .setLeaderId(leader == null ? "" : leader.id())
            .setClusterId(Objects.toString(status.cluster(), ""))
            .setVersion(status.version())
            .setUpgradeDue(status.isUpgradeDue())
            .setTerm(status.term())
            .setAppliedIndex(raft.appliedIndex());
    for (PeerStatus.MemberStatus standing : status.members()) {
      Member member = standing.member();
      boolean leads = leader != null && leader.folder().equals(member.folder());
      Program program = Objects.requireNonNullElse(standing.program(), new Program("", 0));
      info.addMembersBuilder()
          .setRelease(program.release())
          .setHighestVersion(program.highestVersion())
          .setId(member.id())
          .setHost(member.address().host())
          .setRaftPort(member.address().port())
          .setSqlPort(member.sqlPort())
          .setQueuePort(member.grpcPort())
          .setRole(
              leads ? Role.ROLE_LEADER : standing.voter() ? Role.ROLE_FOLLOWER : Role.ROLE_LEARNER)
          .setLag(standing.lag())
          .setReachable(standing.reachable());
    }
    return info.build();
  }
}
