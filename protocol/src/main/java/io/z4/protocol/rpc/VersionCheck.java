package io.z4.protocol.rpc;

import io.vertx.core.Future;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.net.HostAndPort;
import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.ClusterInfo;
import io.z4.protocol.GetClusterInfoRequest;
import io.z4.protocol.Z4Exception;
import java.time.Duration;
import java.util.Collections;
import java.util.Set;
import java.util.WeakHashMap;

/**
 * Keeps what is new from a peer of release 1, which would drop it in silence. A peer of any later
 * release reports its cluster's version, and refuses by itself what is too new.
 */
final class VersionCheck {
  private static final Duration ANSWER_TIME = Duration.ofSeconds(10);

  private final Rpc rpc;

  /** These have reported a version. An older program at the same address needs a new connection. */
  private final Set<HttpConnection> refusing = Collections.newSetFromMap(new WeakHashMap<>());

  VersionCheck(Rpc rpc) {
    this.rpc = rpc;
  }

  boolean refusesByItself(HttpConnection connection) {
    return refusing.contains(connection);
  }

  void noteAnswer(HttpConnection connection, Object answer) {
    if (answer instanceof ClusterInfo info && info.getVersion() > 0) {
      refusing.add(connection);
    }
  }

  /** Succeeds if the peer may be sent something of the given version. */
  Future<ClusterInfo> ask(HostAndPort peer, int needed) {
    return rpc.call(
            peer,
            AdminGrpcClient.GetClusterInfo,
            GetClusterInfoRequest.getDefaultInstance(),
            ANSWER_TIME)
        .map(info -> judge(info, needed));
  }

  private static ClusterInfo judge(ClusterInfo info, int needed) {
    if (info.getVersion() == 0 && !info.getLeaderId().isEmpty()) {
      throw new Z4Exception(
          Z4Exception.Code.FAILED_PRECONDITION, Versions.refusal(needed, 1), false);
    } else if (info.getVersion() == 0) {
      throw new Z4Exception(
          Z4Exception.Code.UNAVAILABLE, info.getServerId() + " knows no leader", false);
    }
    return info;
  }
}
