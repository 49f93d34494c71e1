package io.z4.server.grpc.peer;

import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Message;
import io.vertx.core.buffer.Buffer;
import io.z4.protocol.PushStreamResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.server.error.ServiceException;
import io.z4.server.grpc.transport.CallOutput;
import io.z4.server.grpc.transport.CallStatus;
import io.z4.server.grpc.transport.Deframer;
import io.z4.server.grpc.transport.GrpcCall;
import io.z4.server.grpc.transport.InboundMessage;
import io.z4.server.service.LocalPeer;
import java.util.ArrayDeque;

/**
 * Checks the requests of one relayed stream, for a leader that may run release 1 and would drop a
 * new field in silence. The leader gets a malformed request in place of each refused one. So it
 * keeps its answers in order, or ends a stream of acks, just as if it had refused the request
 * itself; only the reason comes from this peer. Owned by the event loop.
 */
public final class RequestScreen {
  /** The stream is not read while this many refusals wait for their answers. */
  private static final int MAX_REFUSALS = 100;

  /** A request, counted from 0, and why it was refused. */
  private record Refusal(long position, ServiceException reason) {}

  private final GrpcCall call;
  private final LocalPeer peer;
  private final Message blank;
  private final ArrayDeque<Refusal> refusals = new ArrayDeque<>();
  private long requests;
  private long answers;

  /** {@code blank} gives the type of the stream's requests. */
  public RequestScreen(GrpcCall call, LocalPeer peer, Message blank) {
    this.call = call;
    this.peer = peer;
    this.blank = blank;
  }

  /** Returns a prefix and one zero byte, which no release can parse: field numbers start at 1. */
  static Buffer malformed() {
    return Buffer.buffer(new byte[] {0, 0, 0, 0, 1, 0});
  }

  boolean carriesAcks() {
    return !(blank instanceof PushTaskRequest);
  }

  boolean wantsMore() {
    return refusals.size() < MAX_REFUSALS;
  }

  /** Returns what to send to the leader. Throws if the refusal must end the stream. */
  Buffer screen(InboundMessage request) {
    long position = requests++;
    try {
      peer.requireVersionFor(call.parse(request, blank));
      return request.framed();
    } catch (ServiceException reason) {
      if (carriesAcks() || reason.isUnavailable()) {
        throw reason;
      }
      refusals.add(new Refusal(position, reason));
      return malformed();
    }
  }

  /** Takes the leader's next answer with its prefix, and returns what to send to the client. */
  Buffer amend(Buffer answer) {
    long position = answers++;
    if (refusals.isEmpty() || refusals.element().position != position) {
      return answer;
    }
    ServiceException reason = refusals.remove().reason;
    try {
      return Buffer.buffer(
          CallOutput.framed(
              PushStreamResponse.newBuilder()
                  .mergeFrom(answer.getBytes(Deframer.PREFIX_BYTES, answer.length()))
                  .setStatus(CallStatus.of(reason).code)
                  .setMessage(reason.getMessage())
                  .build()));
    } catch (InvalidProtocolBufferException e) {
      return answer;
    }
  }
}
