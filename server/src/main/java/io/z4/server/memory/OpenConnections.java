package io.z4.server.memory;

import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;

/**
 * Bounds the connections of one port, and the heap that they and their calls take. A new connection
 * is always let in, and the one that has been idle longest makes room for it, so a health probe
 * gets through whatever other clients do. Owned by the port's event loop.
 */
public final class OpenConnections<C> {
  /** So many idle connections may stay beyond the limits, which gives a probe time to ask. */
  static final int SPARE_CONNECTIONS = 32;

  /**
   * Calls that wait for a task leave one part in so many of the room and the places to other calls.
   */
  public static final int PARTS = 16;

  private final int maxConnections;
  private final HeapShare memory;
  private final int bytesEach;
  private final Consumer<C> close;

  /** The connection that has been idle longest comes first. */
  private final Set<C> idle = new LinkedHashSet<>();

  /** The connections that have shown no token, in the same order. They are closed first. */
  private final Set<C> untrusted = new LinkedHashSet<>();

  /** The other connections, with how many calls each has. */
  private final Map<C, Integer> busy = new HashMap<>();

  public OpenConnections(int maxConnections, HeapShare memory, int bytesEach, Consumer<C> close) {
    this.maxConnections = maxConnections;
    this.memory = memory;
    this.bytesEach = bytesEach;
    this.close = close;
  }

  public void opened(C connection) {
    if (idle.size() + busy.size() >= maxConnections) {
      closeLongestIdle();
    }
    makeRoom(bytesEach);
    memory.add(bytesEach);
    idle.add(connection);
    untrusted.add(connection);
  }

  /** The connection has shown a token, or needs none. */
  public void trust(C connection) {
    untrusted.remove(connection);
  }

  public void closed(C connection) {
    untrusted.remove(connection);
    if (idle.remove(connection) || busy.remove(connection) != null) {
      memory.add(-bytesEach);
    }
  }

  /** An idle connection has shown life, so it is the last to be closed. */
  public void touch(C connection) {
    if (untrusted.remove(connection)) {
      untrusted.add(connection);
    }
    if (idle.remove(connection)) {
      idle.add(connection);
    }
  }

  /**
   * Keeps the connection open for a call that takes some bytes. Returns false if there is no room.
   */
  public boolean beginCall(C connection, long bytes) {
    touch(connection);
    boolean hasPlace =
        busy.containsKey(connection) || (idle.contains(connection) && busy.size() < maxConnections);
    if (!hasPlace || !makeRoom(bytes)) {
      return false;
    }
    memory.add(bytes);
    idle.remove(connection);
    busy.merge(connection, 1, Integer::sum);
    return true;
  }

  public void endCall(C connection, long bytes) {
    memory.add(-bytes);
    if (busy.remove(connection, 1)) {
      idle.add(connection);
    } else {
      busy.computeIfPresent(connection, (same, calls) -> calls - 1);
    }
  }

  /**
   * Counts a change in the bytes that a call buffers, and returns false if there is no room for
   * them. A large buffer must leave a quarter of the room to new calls.
   */
  public boolean addBuffered(long bytes, boolean isLarge) {
    if (bytes == 0) {
      return true;
    }
    boolean fits = bytes < 0 || makeRoom(bytes + (isLarge ? memory.limitBytes() / 4 : 0));
    memory.add(bytes);
    return fits;
  }

  /** Whether a call that has its place may keep it for long, with this many more bytes. */
  public boolean hasRoomToWait(long bytes) {
    return busy.size() <= maxConnections - maxConnections / PARTS
        && makeRoom(bytes + memory.limitBytes() / PARTS);
  }

  /** Whether half of the room or of the places is taken. */
  public boolean isCrowded() {
    return memory.isCrowded() || busy.size() >= maxConnections / 2;
  }

  private boolean makeRoom(long bytes) {
    while (memory.roomBytes() < bytes) {
      if (!closeLongestIdle()) {
        return false;
      }
    }
    return true;
  }

  private boolean closeLongestIdle() {
    if (idle.size() < SPARE_CONNECTIONS) {
      return false;
    }
    long candidates = Math.max(0, untrusted.size() - SPARE_CONNECTIONS + 1);
    C longest =
        untrusted.stream()
            .limit(candidates)
            .filter(idle::contains)
            .findFirst()
            .orElse(idle.iterator().next());
    closed(longest);
    close.accept(longest);
    return true;
  }
}
