package io.z4.server.grpc.transport;

import io.z4.server.error.ServiceException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/**
 * Bounds the heap that the messages of all calls take together. At the limit calls wait, and those
 * whose clients have stalled are ended, so that they hold up no others.
 */
public final class CallMemory {
  public static final int MAX_CALLS = 20_000;

  /** What a client may send on one call beyond what has been read. */
  public static final int WINDOW_BYTES = 128 * 1024;

  /** This bounds the requests of one call that are not answered yet. */
  private static final int MAX_HELD_PER_CALL = 4 << 20;

  /** A call that holds nothing may always send one request of up to this size. */
  private static final int SMALL_BYTES = 8 * 1024;

  private static final int STALLED_SWEEPS = 3;

  public final long limitBytes;
  private final Set<GrpcCall> calls = new HashSet<>();
  private final Set<Runnable> waiting = new LinkedHashSet<>();
  private long usedBytes;

  public CallMemory(long limitBytes) {
    this.limitBytes = limitBytes;
  }

  public Collection<GrpcCall> calls() {
    return calls;
  }

  void opened(GrpcCall call) {
    calls.add(call);
  }

  void closed(GrpcCall call) {
    calls.remove(call);
    waiting.remove(call.wake);
  }

  /**
   * Returns whether a call may read another request. If not, the call is woken once that may have
   * changed. Throws if too many calls wait already.
   */
  boolean admits(GrpcCall call, long heldBytes, int requestBytes) {
    if (heldBytes >= MAX_HELD_PER_CALL) {
      return false;
    }
    if ((heldBytes == 0 && requestBytes <= SMALL_BYTES) || isBelow(limitBytes, call.wake)) {
      return true;
    }
    // Each call that waits holds its window.
    if (heldBytes == 0 && (long) waiting.size() * WINDOW_BYTES > limitBytes) {
      waiting.remove(call.wake);
      throw ServiceException.rejected("this peer has no room for more large requests now");
    }
    return false;
  }

  /** Deliveries go on for longer than pushes, since they are what empties a queue. */
  public boolean hasRoomToSend(Runnable wake) {
    return isBelow(limitBytes + limitBytes / 2, wake);
  }

  /**
   * Returns whether fewer bytes are in use. If not, {@code wake} runs once that may have changed.
   */
  private boolean isBelow(long bytes, Runnable wake) {
    if (usedBytes >= bytes) {
      waiting.add(wake);
    }
    return usedBytes < bytes;
  }

  void change(long bytes) {
    usedBytes += bytes;
    if (bytes < 0 && usedBytes < limitBytes && !waiting.isEmpty()) {
      waiting.forEach(Runnable::run);
      waiting.clear();
    }
  }

  /** Ends the calls that have stalled, if memory is short. Call this once a second. */
  public void sweep() {
    List<GrpcCall> stalled = new ArrayList<>();
    for (GrpcCall call : calls) {
      if (call.countStalledSweep() >= STALLED_SWEEPS) {
        stalled.add(call);
      }
    }
    stalled.sort(Comparator.comparingLong(GrpcCall::stalledBytes));
    while (!stalled.isEmpty() && usedBytes + (long) stalled.size() * WINDOW_BYTES >= limitBytes) {
      stalled.remove(stalled.size() - 1).evict();
    }
    waiting.forEach(Runnable::run);
    waiting.clear();
  }
}
