package io.z4.server.http;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.LinkedHashSet;
import java.util.Set;

/**
 * The heap that the API's requests share. A request waits until there is room for the most that it
 * may take. Small ones have a part of their own, so that the console still shows the cluster while
 * large ones wait for a leader. Owned by the event loop.
 */
final class RequestMemoryBudget {
  private static final long SMALL_BYTES = 256 << 10;

  /** One request's claim. */
  final class Claim {
    private final Part part;
    private final long bytes;
    private final Promise<Claim> granted = Promise.promise();

    private Claim(Part part, long bytes) {
      this.part = part;
      this.bytes = bytes;
    }

    /** Fails if the claim is given up first. */
    Future<Claim> granted() {
      return granted.future();
    }

    /** Ends the wait, if it is still waiting. */
    void abandon() {
      if (part.waiting.remove(this)) {
        granted.fail(HttpError.gone());
      }
    }

    /** Call it once, whether it was granted or not. */
    void release() {
      if (granted.future().succeeded()) {
        part.usedBytes -= bytes;
      }
      context.runOnContext(nothing -> part.grant());
    }
  }

  private static final class Part {
    final long limitBytes;

    /** In the order of arrival. A connection has one request at a time, which bounds it. */
    final Set<Claim> waiting = new LinkedHashSet<>();

    long usedBytes;

    Part(long limitBytes) {
      this.limitBytes = limitBytes;
    }

    /** A claim that is over the limit gets the part to itself. */
    void grant() {
      while (!waiting.isEmpty()) {
        Claim first = waiting.iterator().next();
        if (usedBytes > 0 && usedBytes + first.bytes > limitBytes) {
          return;
        }
        waiting.remove(first);
        usedBytes += first.bytes;
        first.granted.complete(first);
      }
    }
  }

  private final Context context;
  private final Part small;
  private final Part large;

  RequestMemoryBudget(Context context, long limitBytes) {
    this.context = context;
    small = new Part(limitBytes / 4);
    large = new Part(limitBytes - small.limitBytes);
  }

  Claim claim(long bytes) {
    Claim claim = new Claim(bytes <= SMALL_BYTES ? small : large, bytes);
    claim.part.waiting.add(claim);
    claim.part.grant();
    return claim;
  }
}
