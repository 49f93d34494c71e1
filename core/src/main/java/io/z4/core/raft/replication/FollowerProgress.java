package io.z4.core.raft.replication;

import java.util.ArrayDeque;
import java.util.UUID;

/** What the leader knows of one follower, and what it has sent that is not acknowledged. */
public final class FollowerProgress {
  private static final int MAX_IN_FLIGHT_MESSAGES = 256;

  private record Sent(long lastIndex, long bytes) {}

  final UUID folder;
  final long sinceMillis;

  /** The follower's log matches the leader's up to here. Only an OK of this term raises it. */
  long matchIndex;

  /** The next entry to send. It is always above {@link #matchIndex}. */
  long nextIndex;

  /** While true, only empty messages are sent, to find where the logs agree. */
  boolean probing = true;

  /** When the follower last answered, or -1 if it has not yet. */
  long heardMillis = -1;

  long sentMillis;

  private final ArrayDeque<Sent> inFlight = new ArrayDeque<>();
  private long inFlightBytes;

  FollowerProgress(UUID folder, long nextIndex, long nowMillis) {
    this.folder = folder;
    this.nextIndex = nextIndex;
    sinceMillis = nowMillis;
  }

  public long heardMillis() {
    return heardMillis;
  }

  public long silentMillis(long nowMillis) {
    return nowMillis - Math.max(sinceMillis, heardMillis);
  }

  boolean hasRoom(long maxBytes) {
    return !probing && inFlightBytes < maxBytes && inFlight.size() < MAX_IN_FLIGHT_MESSAGES;
  }

  void sent(int entries, long bytes) {
    if (entries > 0) {
      nextIndex += entries;
      inFlight.add(new Sent(nextIndex - 1, bytes));
      inFlightBytes += bytes;
    }
  }

  void matched(long index) {
    matchIndex = Math.max(matchIndex, index);
    if (index >= nextIndex - 1) {
      nextIndex = matchIndex + 1;
      probing = false;
    }
    while (!inFlight.isEmpty() && inFlight.element().lastIndex <= matchIndex) {
      inFlightBytes -= inFlight.remove().bytes;
    }
  }

  /** Returns whether the rejection changed anything. A repeated one does not. */
  boolean rejected(long candidateIndex) {
    if (candidateIndex < matchIndex) {
      // The follower has gone back. Or the rejection is late, and the next answer makes up for it.
      matchIndex = 0;
    }
    long next = candidateIndex + 1;
    if (next >= nextIndex) {
      return false;
    }
    nextIndex = next;
    probing = true;
    inFlight.clear();
    inFlightBytes = 0;
    return true;
  }
}
