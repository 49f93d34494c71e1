package io.z4.server.routing;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.PeerStatus;
import io.z4.server.error.ServiceException;
import io.z4.server.leader.LeaderLifecycle;
import io.z4.server.leader.Leadership;
import io.z4.server.loop.EventLoop;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/** Finds out where the leader is, and waits while there is none. */
final class LeaderLocator {
  /** Where a call goes. It holds only until the event loop's next task. */
  sealed interface Route {
    record Here(Leadership leadership) implements Route {}

    record There(Member leader) implements Route {}
  }

  private final EventLoop loop;
  private final LeaderLifecycle lifecycle;

  /** The ports bound the number of calls, and with it this set. */
  private final Set<Promise<Route>> waiting = new LinkedHashSet<>();

  LeaderLocator(EventLoop loop, LeaderLifecycle lifecycle) {
    this.loop = loop;
    this.lifecycle = lifecycle;
    lifecycle.watch(() -> List.copyOf(waiting).forEach(this::settle));
  }

  /** Fails with a rejection if no leader is known in time. */
  Future<Route> locate(long waitMillis) {
    Promise<Route> route = Promise.promise();
    if (!settle(route)) {
      waiting.add(route);
      long timer =
          loop.setTimer(waitMillis, () -> reject(route, PeerHealth.whyNotInService(lifecycle)));
      route
          .future()
          .onComplete(
              settled -> {
                loop.cancelTimer(timer);
                waiting.remove(route);
              });
    }
    return route.future();
  }

  private boolean settle(Promise<Route> route) {
    PeerStatus status = lifecycle.status();
    Member leader = status.leader();
    Leadership leadership = lifecycle.openLeadership();
    if (lifecycle.isClosed()) {
      return reject(route, LeaderLifecycle.SHUTTING_DOWN);
    } else if (leadership != null) {
      return route.tryComplete(new Route.Here(leadership));
    } else if (status.removed()) {
      return reject(route, PeerHealth.REMOVED);
    }
    return leader != null && !status.isLeader() && route.tryComplete(new Route.There(leader));
  }

  private static boolean reject(Promise<Route> route, String reason) {
    return route.tryFail(ServiceException.rejected(reason));
  }
}
