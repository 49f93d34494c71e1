package io.z4.server.memory;

import java.util.List;

/**
 * The heap of the requests of the gRPC and HTTP ports. Each kind of request has a lane of its own,
 * so that small requests and acks never wait behind large ones. Thread-safe.
 */
public final class RequestMemory {
  /** A request is held as it arrived, as a command, in a log entry, and as the task it became. */
  public static final int COPIES = 4;

  /** A connection may buffer this much of a request before the request joins a lane. */
  public static final int SMALL_BYTES = 16 << 10;

  private static final int MEDIUM_BYTES = 256 << 10;

  private final RequestLane small;
  private final RequestLane medium;
  private final RequestLane large;
  private final RequestLane acks;
  private final RequestLane smallJsonAnswers;
  private final RequestLane largeJsonAnswers;

  RequestMemory(
      HeapShare small,
      HeapShare medium,
      HeapShare large,
      HeapShare acks,
      HeapShare smallJsonAnswers,
      HeapShare largeJsonAnswers) {
    this.small = new RequestLane(small);
    this.medium = new RequestLane(medium);
    this.large = new RequestLane(large);
    this.acks = new RequestLane(acks);
    this.smallJsonAnswers = new RequestLane(smallJsonAnswers);
    this.largeJsonAnswers = new RequestLane(largeJsonAnswers);
  }

  /** Returns the size of the buffer for a part of a request: under four times what has arrived. */
  public static int bufferFor(int arrivedBytes, int wholeBytes) {
    int bytes = wholeBytes;
    while (bytes >= COPIES && bytes / COPIES >= arrivedBytes) {
      bytes /= COPIES;
    }
    return bytes;
  }

  /** For the request of a call that has no other open. */
  public RequestLane forRequest(long bytes) {
    return bytes <= SMALL_BYTES ? small : forFurtherRequest(bytes);
  }

  /** For a stream that has requests open already. Those add up, so none counts as small. */
  public RequestLane forFurtherRequest(long bytes) {
    return bytes <= MEDIUM_BYTES ? medium : large;
  }

  /** For a consumer's acks, nacks and extensions. */
  public RequestLane forAcks(long bytes) {
    return bytes <= MEDIUM_BYTES ? acks : large;
  }

  /** A JSON request also holds room for its answer, and a query may do so for long. */
  public RequestLane forJson(long bodyBytes, long answerBytes) {
    if (answerBytes > MEDIUM_BYTES) {
      return largeJsonAnswers;
    }
    return bodyBytes <= SMALL_BYTES ? smallJsonAnswers : forRequest(bodyBytes);
  }

  /** Ends the stalled requests whose room others wait for. Call it once a second. */
  public void sweep() {
    List.of(small, medium, large, acks, smallJsonAnswers, largeJsonAnswers)
        .forEach(RequestLane::sweep);
  }
}
