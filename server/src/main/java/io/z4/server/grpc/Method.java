package io.z4.server.grpc;

import com.google.protobuf.Message;
import com.google.protobuf.MessageLite;
import com.google.protobuf.Parser;
import io.vertx.core.Future;
import io.vertx.grpc.server.StatusException;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.server.grpc.transport.GrpcCall;
import io.z4.server.grpc.transport.SingleRequestReader;
import io.z4.server.leader.Leadership;
import io.z4.server.service.LargeAnswers;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;

/**
 * How one gRPC method is served. A function that is given a request or its headers checks them on
 * the peer that took the call, and throws {@link StatusException} if they are bad.
 */
public sealed interface Method {
  /** Needs no leader. */
  record Local(Consumer<GrpcCall> serve) implements Method {}

  /**
   * Has one request, and is answered by the leader.
   *
   * @param isLong whether it may take longer than a write, or change the leader itself
   */
  record Unary<Q extends Message>(Parser<Q> parser, Function<Q, Work> check, boolean isLong)
      implements Method {}

  /** Has a stream each way, with the leader. */
  record Streaming(Function<GrpcCall, Consumer<Lead>> check) implements Method {}

  /** The leader's part of a unary call. */
  @FunctionalInterface
  interface Work {
    Future<? extends MessageLite> run(Lead lead);
  }

  /**
   * The leader, as one call meets it.
   *
   * @param forwardedTo this peer's gRPC address if the call came through another one, or empty
   * @param caller what the calls that share a turn have in common, such as their connection
   */
  record Lead(Leadership leadership, String forwardedTo, LargeAnswers largeAnswers, Object caller) {
    public <T> Future<T> inTurn(Supplier<Future<T>> load) {
      return largeAnswers.inTurn(caller, load);
    }

    /** A linearizable read, which may load much. */
    public <T> Future<T> read(Function<QueueMachine, T> question) {
      return leadership.barrier().compose(index -> inTurn(() -> leadership.readLocally(question)));
    }
  }

  static <Q extends Message> Method unary(Parser<Q> parser, Function<Q, Work> check) {
    return new Unary<>(parser, check, false);
  }

  static <Q extends Message> Method longUnary(Parser<Q> parser, Function<Q, Work> check) {
    return new Unary<>(parser, check, true);
  }

  static <Q extends Message> Method localUnary(
      Parser<Q> parser, Function<Q, Future<? extends MessageLite>> answer) {
    return new Local(
        call ->
            SingleRequestReader.read(
                call,
                request ->
                    SingleRequestReader.answer(call, answer.apply(call.parse(request, parser)))));
  }

  /** As {@link #localUnary}, for a method that needs no token. */
  static <Q extends Message> Method healthCheck(
      Parser<Q> parser, Function<Q, Future<? extends MessageLite>> answer) {
    return new Local(
        call ->
            SingleRequestReader.readSmall(
                call,
                request ->
                    SingleRequestReader.answer(call, answer.apply(call.parse(request, parser)))));
  }
}
