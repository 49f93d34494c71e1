package io.z4.server.grpc.peer;

import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Message;
import io.netty.channel.Channel;
import io.netty.handler.codec.http2.Http2ConnectionHandler;
import io.netty.handler.codec.http2.Http2Exception;
import io.netty.handler.codec.http2.Http2Stream;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.net.HostAndPort;
import io.vertx.core.net.impl.ConnectionBase;
import io.vertx.grpc.common.GrpcMessageDecoder;
import io.vertx.grpc.common.GrpcMessageEncoder;
import io.vertx.grpc.common.ServiceMethod;
import io.vertx.grpc.common.ServiceName;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.cluster.Member;
import io.z4.protocol.rpc.ConnectionPool;
import io.z4.protocol.rpc.Credentials;
import io.z4.protocol.rpc.Rpc;
import io.z4.server.grpc.transport.CallMemory;
import io.z4.server.grpc.transport.CallOutput;
import io.z4.server.grpc.transport.Deframer;
import io.z4.server.grpc.transport.GrpcCall;
import io.z4.server.leader.LeaderLifecycle;
import io.z4.server.loop.EventLoop;
import io.z4.server.routing.Caller;
import io.z4.server.service.LargeAnswers;
import io.z4.server.service.Operation;
import io.z4.server.service.PeerClient;
import java.io.UncheckedIOException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** This peer's long-lived connections to the gRPC ports of the others. */
public final class GrpcPeerClient implements PeerClient {
  private static final int LARGE_ANSWER_BYTES = 1 << 20;

  /**
   * Thousands of calls may be answered at once, so the leader sends each only this much before its
   * turn.
   */
  private static final int WAITING_WINDOW_BYTES = 2048;

  final ConnectionPool connections;

  /** For the calls that wait for a task. */
  final ConnectionPool waitingConnections;

  final Rpc rpc;
  final LeaderLifecycle lifecycle;
  final EventLoop loop;
  final long writeTimeoutMillis;

  private final LargeAnswers largeAnswers;

  public GrpcPeerClient(
      Context context,
      Credentials own,
      LeaderLifecycle lifecycle,
      LargeAnswers largeAnswers,
      long writeTimeoutMillis) {
    this.lifecycle = lifecycle;
    this.largeAnswers = largeAnswers;
    this.writeTimeoutMillis = writeTimeoutMillis;
    loop = EventLoop.of(context);
    connections = new ConnectionPool(context.owner(), own, CallMemory.WINDOW_BYTES);
    waitingConnections = new ConnectionPool(context.owner(), own, WAITING_WINDOW_BYTES);
    rpc = new Rpc(context.owner(), connections, own);
  }

  static HostAndPort authority(Endpoint peer) {
    return HostAndPort.create(peer.host(), peer.port());
  }

  @Override
  public <Q extends Message, R extends Message> Future<R> ask(
      Endpoint peer, Operation<Q, R> operation, Q request, Duration timeout) {
    ServiceMethod<R, Q> method =
        ServiceMethod.client(
            ServiceName.create(operation.fullName().split("/", 2)[0]),
            operation.name(),
            GrpcMessageEncoder.encoder(),
            GrpcMessageDecoder.decoder(operation.blankAnswer()));
    return rpc.call(authority(peer), method, request, timeout);
  }

  @Override
  public <Q extends Message, R extends Message> Future<R> forward(
      Member leader, Operation<Q, R> operation, Q request, Caller caller) {
    Buffer answer = Buffer.buffer();
    ForwardedCall call =
        new ForwardedCall(this, leader, operation.policy().isLong()) {
          @Override
          void send(HttpClientRequest upstream) {
            mayHaveSent = true;
            upstream.end(Buffer.buffer(CallOutput.framed(request)));
          }

          @Override
          void receive(HttpClientResponse response) {
            response.handler(answer::appendBuffer);
            if (operation.answerBytes() >= LARGE_ANSWER_BYTES && !caller.hasRoomForAnswer()) {
              response.pause();
              largeAnswers.inTurn(
                  caller,
                  () -> {
                    if (operation.waits()) {
                      widenWindow(response.request());
                    }
                    response.resume();
                    return ended();
                  });
            }
          }
        };
    if (operation.waits()) {
      call.waitFor(operation.waitMillis(request), caller);
    }
    return call.run(operation.fullName(), caller, HttpHeaders.headers())
        .map(
            ok ->
                parse(
                    answer.getBytes(Deframer.PREFIX_BYTES, answer.length()),
                    operation.blankAnswer()));
  }

  private void widenWindow(HttpClientRequest call) {
    Channel channel = ((ConnectionBase) call.connection()).channel();
    channel
        .eventLoop()
        .execute(
            () -> {
              Http2ConnectionHandler http2 = channel.pipeline().get(Http2ConnectionHandler.class);
              Http2Stream stream =
                  http2 == null ? null : http2.connection().stream(call.streamId());
              try {
                if (http2 != null && stream != null) {
                  http2
                      .connection()
                      .local()
                      .flowController()
                      .incrementWindowSize(stream, CallMemory.WINDOW_BYTES);
                  channel.flush();
                }
              } catch (Http2Exception e) {
                call.reset(GrpcCall.CANCEL);
              }
            });
  }

  /**
   * Passes a stream to the leader and ends it. Fails only if the stream is still untouched.
   *
   * @param screen null if the bytes can go on unread
   */
  public Future<@Nullable Void> relay(
      Member leader, GrpcCall call, @Nullable RequestScreen screen) {
    return new StreamRelay(this, leader, call, screen).run();
  }

  @SuppressWarnings("unchecked") // The parser of a message makes that message's class.
  private static <R extends Message> R parse(byte[] bytes, R blank) {
    try {
      return (R) blank.getParserForType().parseFrom(bytes);
    } catch (InvalidProtocolBufferException e) {
      throw new UncheckedIOException(e);
    }
  }
}
