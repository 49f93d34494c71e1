package io.z4.server.grpc.transport;

import io.vertx.core.Context;
import io.z4.server.error.ServiceException;
import io.z4.server.memory.RequestLane;
import io.z4.server.memory.RequestMemory;
import org.jspecify.annotations.Nullable;

/** Charges one call's requests to their lanes, from their first bytes until they are answered. */
final class CallCharges implements Deframer.Room, RequestLane.Owner {
  /** This bounds the requests of one call that are not answered yet. */
  private static final int MAX_HELD_BYTES = 8 << 20;

  /** A call that holds nothing may always send one request of this size: an ack, or a probe. */
  private static final int TINY_BYTES = 256;

  private final Context context;
  private final GrpcCall call;
  private final CallMemory memory;

  /** The room of the request that is being read. */
  private RequestLane.@Nullable Claim claim;

  private long heldBytes;
  private boolean refused;

  /** What the call's one request holds among the connections while it waits. */
  private long waitingBytes;

  CallCharges(Context context, GrpcCall call, CallMemory memory) {
    this.context = context;
    this.call = call;
    this.memory = memory;
  }

  @Override
  public boolean admits(int messageBytes, int bufferBytes, boolean whole) {
    refused = !hold(messageBytes, bufferBytes, whole);
    return !refused;
  }

  private boolean hold(int messageBytes, int bufferBytes, boolean whole) {
    int charge = InboundMessage.chargeFor(messageBytes);
    if (claim == null) {
      if (heldBytes >= MAX_HELD_BYTES) {
        return false;
      } else if (heldBytes == 0 && messageBytes <= TINY_BYTES) {
        return true;
      }
      claim = laneFor(messageBytes).claim(charge, this);
    }
    if (!whole) {
      return claim.holdPart(bufferBytes);
    }
    // The answer to a push repeats its payload.
    boolean answerIsSmall = messageBytes <= RequestMemory.SMALL_BYTES || call.isPull();
    return claim.holdWhole(charge) && (answerIsSmall || memory.hasRoomToSend(call.wake));
  }

  private RequestLane laneFor(int bytes) {
    if (call.isPull()) {
      return memory.requests.forAcks(bytes);
    }
    return heldBytes == 0
        ? memory.requests.forRequest(bytes)
        : memory.requests.forFurtherRequest(bytes);
  }

  /** Whether it is the peer that holds up the request which is being read. */
  boolean awaitsRoom() {
    return refused;
  }

  boolean holdsNothing() {
    return heldBytes == 0;
  }

  void moved(int bytes) {
    if (claim != null) {
      claim.moved(bytes);
    }
  }

  /** The request that was being read is whole, and keeps its room until {@link #release}. */
  void accept(InboundMessage message) {
    message.claim = claim;
    claim = null;
    correct(message, 0);
  }

  /** The message's charge has changed from {@code chargeBefore}. */
  void correct(InboundMessage message, int chargeBefore) {
    heldBytes += message.charge - chargeBefore;
    if (message.claim != null && message.charge != chargeBefore) {
      message.claim.correct(message.charge);
    }
  }

  /** Moves a request out of its lane, where it would hold up others for as long as it waits. */
  void holdWhileWaiting(InboundMessage message, long bytes) {
    if (!memory.hasRoomToWait(bytes)) {
      throw ServiceException.rejected("this peer has no room for more calls that wait");
    }
    memory.connections.addBuffered(bytes, false);
    waitingBytes = bytes;
    if (message.claim != null) {
      message.claim.release();
    }
  }

  void release(InboundMessage message) {
    memory.connections.addBuffered(-waitingBytes, false);
    waitingBytes = 0;
    heldBytes -= message.charge;
    if (message.claim != null) {
      message.claim.release();
    }
  }

  /** Gives up the request that is being read. */
  void abandon() {
    if (claim != null) {
      claim.release();
      claim = null;
    }
  }

  @Override
  public void roomGranted() {
    context.runOnContext(nothing -> call.wake());
  }

  @Override
  public void roomRevoked() {
    context.runOnContext(nothing -> call.evict());
  }
}
