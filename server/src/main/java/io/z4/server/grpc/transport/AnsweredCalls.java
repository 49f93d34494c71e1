package io.z4.server.grpc.transport;

import io.vertx.core.Vertx;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.net.impl.ConnectionBase;
import java.util.LinkedHashMap;
import java.util.Map;

/**
 * The calls that have their status while their clients may still be sending. Each has a little time
 * to stop, since a reset could overtake the status. They take as much heap as open calls do, so
 * only the latest are given that time.
 */
public final class AnsweredCalls {
  private static final int MAX_CALLS = 256;

  private final Vertx vertx;

  /** The timer of each call, with the oldest first. */
  private final Map<HttpServerRequest, Long> timers = new LinkedHashMap<>();

  AnsweredCalls(Vertx vertx) {
    this.vertx = vertx;
  }

  public void resetAfter(long millis, HttpServerRequest request) {
    if (timers.size() == MAX_CALLS) {
      reset(timers.keySet().iterator().next());
    }
    timers.put(request, vertx.setTimer(millis, timer -> reset(request)));
  }

  private void reset(HttpServerRequest request) {
    Long timer = timers.remove(request);
    if (timer != null) {
      vertx.cancelTimer(timer);
    }
    if (!request.isEnded()) {
      request.response().reset(0);
      // Netty forgets a stream only once its reset has left.
      ((ConnectionBase) request.connection()).channel().flush();
    }
  }
}
