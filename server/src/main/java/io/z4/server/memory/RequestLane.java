package io.z4.server.memory;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.NavigableSet;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;

/**
 * Requests that share some heap. Each holds room only for what has arrived of it, and takes more
 * only while all that it will need would fit. So the one that took last can always finish, and
 * partly received requests never wait for each other in a circle. Thread-safe.
 */
public final class RequestLane {
  /** The owner of a claim. Its methods are called on any thread, and must only pass the news on. */
  public interface Owner {
    /** The room that was refused is there now, so the owner asks again. */
    void roomGranted();

    /** The client has stalled and lost its room, so the owner ends the request. */
    void roomRevoked();
  }

  private final HeapShare share;

  /** Waiting claims that hold nothing yet. They wait until {@link #resuming} is empty. */
  private final NavigableSet<Claim> starting =
      new TreeSet<>(
          Comparator.<Claim>comparingLong(claim -> claim.turn)
              .thenComparingLong(claim -> claim.number));

  /** Waiting claims that hold some room. */
  private final Set<Claim> resuming = new LinkedHashSet<>();

  /** The claims that hold room while the peer waits for their clients. */
  private final Set<Claim> transferring = new HashSet<>();

  /** Whom to tell once the lane is no longer overdrawn. */
  private final List<Runnable> awaitingRoom = new ArrayList<>();

  private long claims;

  /** What all the claims that have started need together. It is the clock for their turns. */
  private long startedBytes;

  RequestLane(HeapShare share) {
    this.share = share;
  }

  /**
   * Begins a request, which holds nothing yet.
   *
   * @param neededBytes the most that it will hold. If that is over the lane's size, it gets the
   *     lane to itself.
   */
  public synchronized Claim claim(long neededBytes, Owner owner) {
    return new Claim(Math.min(neededBytes, share.ceilingBytes), owner);
  }

  /**
   * For a request that sets no room aside, and {@linkplain Claim#correct corrects} its claim once
   * it has its answer. If there is no room, {@code wake} runs on any thread once there may be.
   */
  public synchronized boolean hasRoom(Runnable wake) {
    boolean room = share.roomBytes() > 0;
    if (!room) {
      awaitingRoom.add(wake);
    }
    return room;
  }

  /** One request's room. */
  public final class Claim {
    private final long number = claims++;
    private final ClientPace pace = new ClientPace();
    private final Owner owner;

    /** Smaller requests go first, but a large one is overtaken only for so long. */
    private final long turn;

    private long neededBytes;
    private long wantedBytes;
    private long heldBytes;
    private boolean waits;
    private boolean awaitsClient;
    private boolean released;

    private Claim(long neededBytes, Owner owner) {
      this.neededBytes = neededBytes;
      this.owner = owner;
      turn = startedBytes + neededBytes * (starting.size() + 1);
    }

    /** Holds room for a part of the request, or returns false until {@link Owner#roomGranted}. */
    public boolean holdPart(long bytes) {
      synchronized (RequestLane.this) {
        boolean held = hold(Math.min(bytes, neededBytes));
        setAwaitsClient(held);
        return held;
      }
    }

    /** Does the same for a request that has arrived whole, and may need less than was claimed. */
    public boolean holdWhole(long bytes) {
      synchronized (RequestLane.this) {
        neededBytes = Math.min(neededBytes, bytes);
        setAwaitsClient(false);
        return hold(neededBytes);
      }
    }

    /** Corrects the room of a whole request, once it is known what it takes. */
    public void correct(long bytes) {
      synchronized (RequestLane.this) {
        stopWaiting();
        setAwaitsClient(false);
        if (!released && bytes != heldBytes) {
          setHeld(bytes);
          grant();
        }
      }
    }

    /** Keeps only the room of the answer, until the client has taken that. */
    public void holdAnswer(long bytes) {
      synchronized (RequestLane.this) {
        correct(bytes);
        pace.caughtUp();
        setAwaitsClient(!released);
      }
    }

    /** The client has sent or taken some bytes. */
    public void moved(int bytes) {
      synchronized (RequestLane.this) {
        pace.moved(bytes);
      }
    }

    /** Gives all back, and ends any wait. It may be called again. */
    public void release() {
      synchronized (RequestLane.this) {
        drop();
        grant();
      }
    }

    private boolean hold(long bytes) {
      wantedBytes = bytes;
      if (released) {
        return false;
      }
      boolean mayAsk = heldBytes > 0 || isNext();
      if (mayAsk && fits()) {
        take(bytes);
        grant();
        return true;
      }
      waits = true;
      (heldBytes > 0 ? resuming : starting).add(this);
      return false;
    }

    private boolean isNext() {
      return resuming.isEmpty() && (starting.isEmpty() || turn <= starting.first().turn);
    }

    /**
     * While a correction has overdrawn the lane, not even room that was granted fits. A claim that
     * has the lane to itself always fits, however much other shares have borrowed.
     */
    private boolean fits() {
      return neededBytes - heldBytes <= share.roomBytes() || share.usedBytes() == heldBytes;
    }

    private void take(long bytes) {
      stopWaiting();
      startedBytes += heldBytes == 0 ? neededBytes : 0;
      setHeld(Math.min(neededBytes, Math.max(heldBytes, bytes)));
    }

    private void wakeWith(long bytes) {
      take(bytes);
      setAwaitsClient(true);
      owner.roomGranted();
    }

    private void drop() {
      released = true;
      stopWaiting();
      setAwaitsClient(false);
      setHeld(0);
    }

    private void setHeld(long bytes) {
      share.add(bytes - heldBytes);
      heldBytes = bytes;
    }

    private void stopWaiting() {
      if (waits) {
        waits = false;
        (heldBytes > 0 ? resuming : starting).remove(this);
      }
    }

    private void setAwaitsClient(boolean awaits) {
      if (awaits && !awaitsClient) {
        transferring.add(this);
      } else if (!awaits && awaitsClient) {
        transferring.remove(this);
      }
      awaitsClient = awaits;
    }
  }

  /** Revokes the room of stalled clients, if any request waits. */
  synchronized void sweep() {
    List<Claim> stalled = new ArrayList<>(transferring);
    stalled.removeIf(claim -> !claim.pace.check());
    if (!stalled.isEmpty()
        && !(starting.isEmpty() && resuming.isEmpty() && awaitingRoom.isEmpty())) {
      for (Claim claim : stalled) {
        claim.drop();
        claim.owner.roomRevoked();
      }
      // Those that came along with the stalled ones may stall too, so the newest gets all its room.
      Stream.concat(starting.stream(), resuming.stream())
          .max(Comparator.comparingLong(claim -> claim.number))
          .filter(Claim::fits)
          .ifPresent(newest -> newest.wakeWith(newest.neededBytes));
    }
    // A lane that borrows is not told when others give back to the pool.
    grant();
  }

  private void grant() {
    if (!resuming.isEmpty()) {
      for (Claim claim : List.copyOf(resuming)) {
        if (claim.fits()) {
          claim.wakeWith(claim.wantedBytes);
        }
      }
    }
    while (resuming.isEmpty() && !starting.isEmpty() && starting.first().fits()) {
      starting.first().wakeWith(starting.first().wantedBytes);
    }
    if (!awaitingRoom.isEmpty() && share.roomBytes() > 0) {
      awaitingRoom.forEach(Runnable::run);
      awaitingRoom.clear();
    }
  }
}
