package io.z4.server.grpc.transport;

import io.vertx.core.Vertx;
import io.vertx.core.http.HttpConnection;
import io.z4.server.memory.HeapBudget;
import io.z4.server.memory.HeapShare;
import io.z4.server.memory.OpenConnections;
import io.z4.server.memory.RequestMemory;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * Bounds the heap that the port's connections, calls and unsent answers take. At a limit calls wait
 * or are refused, and those whose clients have stalled are ended, so that they hold up no others.
 */
public final class CallMemory {
  public static final int MAX_CALLS = 20_000;

  /** What a client may send on one call beyond what has been read. */
  public static final int WINDOW_BYTES = 128 * 1024;

  private static final int MAX_CONNECTIONS = 10_000;
  private static final int CONNECTION_BYTES = 8 * 1024;

  /** Most of this is Vert.x's. It includes one tiny request; see {@link CallCharges}. */
  private static final int CALL_BYTES = 9 * 1024;

  private static final int MAX_EXTRA_PROBES = 64;

  /** A follower that is held up by its own stalled clients ends those within this time. */
  private static final long FOLLOWER_PATIENCE_NANOS = 10_000_000_000L;

  public final OpenConnections<HttpConnection> connections;
  public final AnsweredCalls answered;
  final RequestMemory requests;
  private final HeapShare answers;
  private final Set<GrpcCall> calls = new HashSet<>();

  /** The health checks for which there was no room, with the oldest first. */
  private final Set<GrpcCall> extraProbes = new LinkedHashSet<>();

  private final Set<Runnable> waiting = new LinkedHashSet<>();

  /**
   * When each follower last took a part of any answer that it takes in turns, if that was lately.
   */
  final Map<HttpConnection, Long> followerProgress = new HashMap<>();

  public CallMemory(Vertx vertx, HeapBudget budget) {
    answered = new AnsweredCalls(vertx);
    requests = budget.requests;
    answers = budget.grpcAnswers;
    connections =
        new OpenConnections<>(
            MAX_CONNECTIONS, budget.grpcConnections, CONNECTION_BYTES, ConnectionPings::dismiss);
  }

  public Collection<GrpcCall> calls() {
    return calls;
  }

  /** Returns whether there is room for another call. There always is for a health check. */
  public boolean admit(GrpcCall call, boolean isProbe) {
    // Health checks need no token, so they must leave half of the room to other calls.
    if (!(isProbe && isCrowded())
        && calls.size() < MAX_CALLS
        && connections.beginCall(call.connection(), CALL_BYTES)) {
      calls.add(call);
      return true;
    }
    if (isProbe) {
      if (extraProbes.size() == MAX_EXTRA_PROBES) {
        GrpcCall oldest = extraProbes.iterator().next();
        extraProbes.remove(oldest);
        oldest.evict();
      }
      extraProbes.add(call);
    }
    return isProbe;
  }

  boolean hasRoomToWait(long bytes) {
    return calls.size() <= MAX_CALLS - MAX_CALLS / OpenConnections.PARTS
        && connections.hasRoomToWait(bytes);
  }

  /** Whether half of the room for connections and calls is taken. */
  public boolean isCrowded() {
    return connections.isCrowded() || calls.size() > MAX_CALLS / 2;
  }

  void closed(GrpcCall call) {
    if (calls.remove(call)) {
      connections.endCall(call.connection(), CALL_BYTES);
    } else {
      extraProbes.remove(call);
    }
    waiting.remove(call.wake);
  }

  /** Returns whether there is room for answers. If not, {@code wake} runs once there may be. */
  public boolean hasRoomToSend(Runnable wake) {
    boolean room = answers.roomBytes() > 0;
    if (!room) {
      waiting.add(wake);
    }
    return room;
  }

  void addUnsent(long bytes) {
    answers.add(bytes);
    if (bytes < 0 && !waiting.isEmpty() && answers.roomBytes() > 0) {
      wakeAll();
    }
  }

  /** Ends the calls that have stalled, if their room is needed. Call this once a second. */
  public void sweep() {
    requests.sweep();
    followerProgress
        .values()
        .removeIf(nanos -> System.nanoTime() - nanos > FOLLOWER_PATIENCE_NANOS);
    List<GrpcCall> stalled = new ArrayList<>(calls);
    stalled.removeIf(call -> !call.checkStalled());
    stalled.sort(Comparator.comparingLong(GrpcCall::unsentBytes).reversed());
    long unread = stalled.stream().filter(call -> call.unsentBytes() > 0).count();
    for (GrpcCall call : stalled) {
      // A slow upload that is not silent is ended only by its lane, when another waits there.
      boolean needed =
          call.unsentBytes() > 0
              ? answers.roomBytes() <= unread * WINDOW_BYTES
              : call.isSilent() && isCrowded();
      if (needed) {
        unread--;
        call.evict();
      }
    }
    wakeAll();
  }

  private void wakeAll() {
    waiting.forEach(Runnable::run);
    waiting.clear();
  }
}
