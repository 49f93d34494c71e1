package io.z4.server.grpc.stream;

import com.google.protobuf.Message;
import io.vertx.core.Completable;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskId;
import io.z4.protocol.Ack;
import io.z4.protocol.AckBatch;
import io.z4.protocol.Completion;
import io.z4.protocol.CompletionAnswer;
import io.z4.protocol.HeldLease;
import io.z4.protocol.TaskBatch;
import io.z4.protocol.TaskReference;
import io.z4.protocol.rpc.Limits;
import io.z4.protocol.rpc.Names;
import io.z4.server.delivery.ConsumerTerms;
import io.z4.server.delivery.TaskSink;
import io.z4.server.error.ServiceException;
import io.z4.server.grpc.transport.CallListener;
import io.z4.server.grpc.transport.CallStatus;
import io.z4.server.grpc.transport.GrpcCall;
import io.z4.server.grpc.transport.InboundMessage;
import io.z4.server.leader.ConsumerStream;
import io.z4.server.metrics.Meters;
import io.z4.server.service.LeaderCall;
import io.z4.server.service.LocalPeer;
import io.z4.server.service.operations.Replies;
import io.z4.server.service.operations.WorkRequests;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** Translates between one Pull or PullBatch call and a {@link ConsumerStream}. */
public final class PullStream implements CallListener, TaskSink {
  /** This is well above what deliveries alone leave unsent. */
  private static final int MAX_UNREAD_BYTES = 32 << 20;

  /**
   * A stream of several queues remembers the queues of so many lost leases, for late acks that name
   * none.
   */
  private static final int MAX_REMEMBERED_LEASES = 256;

  private final Map<TaskId, String> lostQueues = new LinkedHashMap<>();
  private final GrpcCall call;
  private final LocalPeer peer;
  private final ConsumerTerms terms;
  private final @Nullable TaskBatches batches;
  private final ConsumerStream stream;

  /**
   * Why a completion on a Pull stream was refused. The stream ends with it, even after a
   * half-close.
   */
  private @Nullable ServiceException refusedCompletion;

  private PullStream(GrpcCall call, LeaderCall leader, ConsumerTerms terms, boolean batched) {
    this.call = call;
    this.terms = terms;
    peer = leader.peer();
    batches = batched ? new TaskBatches(peer.loop(), call) : null;
    stream = new ConsumerStream(leader.leadership(), terms, this, this::finish);
  }

  public static void open(GrpcCall call, LeaderCall leader, ConsumerTerms terms, boolean batched) {
    PullStream pull = new PullStream(call, leader, terms, batched);
    if (batched && "true".equals(call.headers().get("held-back"))) {
      pull.stream.subscription().limitTo(0);
    }
    call.sendHeaders();
    call.listen(pull);
  }

  @Override
  public boolean hasRoom() {
    return call.hasRoom();
  }

  @Override
  public void deliver(Task task) {
    if (batches == null) {
      call.send(Replies.task(task));
    } else {
      batches.add(Replies.task(task), TaskBatch.Builder::addTasks);
    }
  }

  @Override
  public void cancelRequested(String queue, TaskId id, long lease) {
    tell(queue, id, lease, TaskBatch.Builder::addCancelRequested);
  }

  @Override
  public void lost(String queue, TaskId id, long lease) {
    if (terms.queues().size() > 1
        && lostQueues.put(id, queue) == null
        && lostQueues.size() > MAX_REMEMBERED_LEASES) {
      lostQueues.remove(lostQueues.keySet().iterator().next());
    }
    tell(queue, id, lease, TaskBatch.Builder::addLost);
  }

  /** A cluster of version 1 sends only what release 1 did. */
  private void tell(
      String queue, TaskId id, long lease, BiConsumer<TaskBatch.Builder, HeldLease> field) {
    if (batches != null && peer.version() > 1) {
      TaskReference.Builder reference =
          TaskReference.newBuilder().setQueue(queue).setTaskId(id.toString());
      batches.add(HeldLease.newBuilder().setReference(reference).setLease(lease).build(), field);
    }
  }

  @Override
  public Meters.Flow flow() {
    return batches == null ? Meters.Flow.PULL : Meters.Flow.PULL_BATCH;
  }

  @Override
  public void drained() {
    stream.subscription().resume();
  }

  @Override
  public boolean carriesAcks() {
    return true;
  }

  /**
   * Completions and extensions can be answered, so a client that reads nothing must not send on for
   * ever.
   */
  @Override
  public boolean wantsMore() {
    return !stream.isEnding()
        && (batches == null || call.isOver() || call.hasFewerUnsent(MAX_UNREAD_BYTES));
  }

  @Override
  public void message(InboundMessage message) {
    ConsumerStream.Acks acks = stream.new Acks(() -> call.release(message));
    try {
      if (batches == null) {
        submit(parse(message, Ack.getDefaultInstance()), acks);
      } else {
        AckBatch batch = parse(message, AckBatch.getDefaultInstance());
        batch.getAcksList().forEach(ack -> submit(ack, acks));
        if (batch.hasMaxInFlight()) {
          stream.subscription().limitTo(batch.getMaxInFlight());
        }
      }
    } catch (ServiceException fault) {
      broken(fault);
    }
    acks.close();
  }

  private <T extends Message> T parse(InboundMessage message, T blank) {
    T request = call.parse(message, blank);
    peer.requireVersionFor(request);
    return request;
  }

  private void submit(Ack ack, ConsumerStream.Acks acks) {
    TaskReference reference = ack.getReference();
    String key = reference.getTaskId().isEmpty() ? reference.getKey() : "";
    TaskId id = key.isEmpty() ? TaskId.parse(reference.getTaskId()) : TaskId.NONE;
    String queue = reference.getQueue().isEmpty() ? queueOf(id) : reference.getQueue();
    if (ack.hasComplete()) {
      complete(reference.toBuilder().setQueue(queue).build(), ack, acks);
    } else if (id != null
        && (queue.equals(terms.queues().get(0)) || Names.isValid(queue))
        && Limits.keyFault("key", key) == null) {
      switch (ack.getActionCase()) {
        case NACK -> acks.nack(keyed(key, WorkRequests.nack(queue, id, ack)));
        case RELEASE -> acks.release(keyed(key, WorkRequests.giveBack(queue, id, ack)));
        case EXTEND -> {
          long graceMicros = terms.queues().contains(queue) ? terms.lease().graceMicros() : -1;
          acks.extend(keyed(key, WorkRequests.extend(queue, id, ack, peer.version(), graceMicros)));
        }
        default -> acks.ack(keyed(key, new Command.Remove(queue, id)));
      }
    }
  }

  /**
   * An ack may leave out the stream's only queue, or that of a task that the stream holds or has
   * just lost. Any other then names no task.
   */
  private String queueOf(@Nullable TaskId id) {
    if (terms.queues().size() == 1) {
      return terms.queues().get(0);
    }
    String held = id == null ? null : stream.subscription().queueOf(id);
    return held == null ? lostQueues.getOrDefault(id, "") : held;
  }

  private static Command keyed(String key, Command.OnTask command) {
    return key.isEmpty() ? command : new Command.Keyed(key, command);
  }

  private void complete(TaskReference reference, Ack ack, ConsumerStream.Acks acks) {
    HeldLease lease =
        HeldLease.newBuilder().setReference(reference).setLease(ack.getLease()).build();
    Completion completion = ack.getComplete();
    Completable<Result> answer = (result, failure) -> completed(lease, result, failure);
    try {
      acks.finish(
          WorkRequests.complete(
              reference, ack.getLease(), completion.getResult(), completion.getPushList()),
          answer);
    } catch (ServiceException refusal) {
      answer.fail(refusal);
    }
  }

  /**
   * A Pull stream has no answers, so a refused completion ends it. One under a stale lease is
   * ignored, as a nack is.
   */
  private void completed(HeldLease lease, @Nullable Result result, @Nullable Throwable failure) {
    ServiceException refusal = failure == null ? null : ServiceException.of(failure);
    if (batches != null) {
      CompletionAnswer.Builder answer = CompletionAnswer.newBuilder().setLease(lease);
      if (refusal != null) {
        answer.setStatus(CallStatus.of(refusal).code).setMessage(refusal.getMessage());
      } else if (result instanceof Result.PushedAll pushed) {
        answer.addAllTaskIds(Replies.pushedAll(pushed.results()).getTaskIdsList());
      }
      batches.add(answer.build(), TaskBatch.Builder::addCompletions);
    } else if (refusal != null
        && !refusal.isUnavailable()
        && (!mayBeStale(refusal) || stream.subscription().holds(lease.getLease()))) {
      refusedCompletion = refusal;
      broken(refusal);
    }
  }

  private static boolean mayBeStale(ServiceException refusal) {
    return refusal.code() == ServiceException.Code.NOT_FOUND
        || refusal.code() == ServiceException.Code.FAILED_PRECONDITION;
  }

  @Override
  public void halfClosed() {
    stream.halfClose();
  }

  @Override
  public void broken(ServiceException fault) {
    stream.abort(fault);
  }

  @Override
  public void cancelled() {
    stream.cancel();
  }

  private void finish(@Nullable ServiceException failure) {
    if (batches != null) {
      batches.flush();
    }
    call.finish(failure == null ? refusedCompletion : failure);
  }
}
