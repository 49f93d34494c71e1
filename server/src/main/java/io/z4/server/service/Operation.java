package io.z4.server.service;

import com.google.protobuf.Descriptors;
import com.google.protobuf.Internal;
import com.google.protobuf.Message;
import io.vertx.core.Future;
import io.z4.protocol.rpc.Versions;
import io.z4.server.routing.Router;
import java.util.List;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The one declaration of a method with one request and one answer, from which every port serves it.
 * It begins with {@link #declare}, ends with {@code onLeader} or {@code onAnyPeer}, and does not
 * change after that.
 */
public final class Operation<Q extends Message, R extends Message> {
  /**
   * The heap that an answer with the largest task takes, as a message and as JSON. With its result
   * and its failures, that task has 5.1 MB.
   */
  public static final int TASK_BYTES = 11_900_000;

  /** The same for a page of queues, tenants or schedules. */
  public static final int PAGE_BYTES = 3 << 20;

  private static final int BYTES_PER_TURN = 200;

  /** The leader's part of an operation. It may run again if {@link Router} tries the call again. */
  public interface Rule<R> {
    Future<R> run(LeaderCall call);
  }

  private final String fullName;
  private final Q blankRequest;
  private final Class<R> answerType;
  private final Right right;
  private final List<String> nameFields;
  private Router.Policy policy = Router.Policy.WRITE;
  private int answerBytes = 64 << 10;
  private boolean grpcOnly;
  private Descriptors.@Nullable FieldDescriptor waitField;
  private int since = 1;
  @Nullable BiFunction<Q, LocalPeer, Rule<R>> check;
  @Nullable BiFunction<Q, LocalPeer, Future<R>> localAnswer;

  private Operation(
      String fullName, Q blankRequest, Class<R> answerType, Right right, List<String> nameFields) {
    this.fullName = fullName;
    this.blankRequest = blankRequest;
    this.answerType = answerType;
    this.right = right;
    this.nameFields = nameFields;
  }

  /**
   * Begins a declaration.
   *
   * @param fullName {@code service/method}, as in the .proto file
   * @param nameFields the request's fields that name the queues or schedules for which it needs the
   *     right, such as {@code reference.queue}
   */
  public static <Q extends Message, R extends Message> Operation<Q, R> declare(
      String fullName, Class<Q> request, Class<R> answer, Right right, String... nameFields) {
    return new Operation<>(
        fullName, Internal.getDefaultInstance(request), answer, right, List.of(nameFields));
  }

  /** Says that it is safe to send again when its outcome is unknown. The router then does so. */
  public Operation<Q, R> repeatable() {
    policy = new Router.Policy(true, policy.isLong());
    return this;
  }

  /** Says that it may take longer than a write, or change the leader itself. */
  public Operation<Q, R> longRunning() {
    policy = new Router.Policy(policy.repeatable(), true);
    return this;
  }

  /** Says about how much heap its answer may take, beyond what that repeats of the request. */
  public Operation<Q, R> answersUpTo(int bytes) {
    answerBytes = bytes;
    return this;
  }

  /** Says that it needs this cluster version. Until then it is {@code FAILED_PRECONDITION}. */
  public Operation<Q, R> since(int version) {
    since = version;
    return this;
  }

  /**
   * Says that it waits for up to its request's {@code wait_millis}. The ports then hold little
   * memory for it, and set none aside for its answer.
   */
  public Operation<Q, R> waiting() {
    waitField = blankRequest.getDescriptorForType().findFieldByName("wait_millis");
    return repeatable();
  }

  public boolean waits() {
    return waitField != null;
  }

  public long waitMillis(Q request) {
    return waitField == null ? 0 : (long) request.getField(waitField);
  }

  /**
   * Estimates the heap that a request holds while it waits, with its turn in each of its queues.
   */
  public long waitingBytes(Q request) {
    return 2L * request.getSerializedSize() + (long) BYTES_PER_TURN * (namesIn(request).size() - 1);
  }

  /** Returns the request with what is left of its wait after this time. */
  @SuppressWarnings("unchecked") // The builder of a message makes that message's class.
  Q after(long millis, Q request) {
    return waitField == null || millis == 0
        ? request
        : (Q)
            request.toBuilder()
                .setField(waitField, Math.max(0, waitMillis(request) - millis))
                .build();
  }

  /** Keeps it out of the JSON API. */
  public Operation<Q, R> grpcOnly() {
    grpcOnly = true;
    return this;
  }

  /** {@code check} runs on the peer that takes the call, and throws if the request is bad. */
  public Operation<Q, R> onLeader(BiFunction<Q, LocalPeer, Rule<R>> check) {
    this.check = check;
    return this;
  }

  public Operation<Q, R> onLeader(Function<Q, Rule<R>> check) {
    return onLeader((request, peer) -> check.apply(request));
  }

  /** The peer that takes the call answers it, with or without a leader. */
  public Operation<Q, R> onAnyPeer(BiFunction<Q, LocalPeer, Future<R>> answer) {
    localAnswer = answer;
    return this;
  }

  public String fullName() {
    return fullName;
  }

  /** Returns the method's name without that of its service. */
  public String name() {
    return fullName.substring(fullName.indexOf('/') + 1);
  }

  public Q blankRequest() {
    return blankRequest;
  }

  public R blankAnswer() {
    return Internal.getDefaultInstance(answerType);
  }

  public Right right() {
    return right;
  }

  public Router.Policy policy() {
    return policy;
  }

  public int answerBytes() {
    return answerBytes;
  }

  /** Returns the cluster version that this request needs. */
  public int versionFor(Q request) {
    return Math.max(since, Versions.neededBy(request));
  }

  public boolean isGrpcOnly() {
    return grpcOnly;
  }

  /**
   * Returns the queues and schedules that a request names. No token is limited to names, so no port
   * checks them.
   */
  public List<String> namesIn(Q request) {
    return nameFields.stream()
        .flatMap(path -> valuesAt(request, path))
        .filter(name -> !name.isEmpty())
        .distinct()
        .toList();
  }

  private static Stream<String> valuesAt(Message message, String path) {
    String[] steps = path.split("\\.", 2);
    Object value = message.getField(message.getDescriptorForType().findFieldByName(steps[0]));
    Stream<?> values = value instanceof List<?> list ? list.stream() : Stream.of(value);
    return steps.length == 1
        ? values.map(String.class::cast)
        : values.flatMap(inner -> valuesAt((Message) inner, steps[1]));
  }
}
