package io.z4.server.grpc.peer;

import io.vertx.core.Future;
import io.vertx.core.net.HostAndPort;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.PeerStatus;
import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.ClusterInfo;
import io.z4.protocol.GetClusterInfoRequest;
import io.z4.protocol.Z4Exception;
import io.z4.server.loop.EventLoop;
import io.z4.server.routing.PeerHealth;
import java.time.Duration;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Tells {@link PeerHealth} whether this peer can forward calls. Raft has its own port and
 * connections, so a follower that hears the leader may still be unable to call it. The probe uses
 * the connection that forwarded calls take, and a method that every release has.
 */
public final class LeaderProbe {
  /** This is so short that a forwarded call never finds the connection quiet. */
  private static final long INTERVAL_MILLIS = 750;

  private static final long RETRY_MILLIS = 250;
  private static final Duration ANSWER_TIME = Duration.ofSeconds(2);

  /** This is long enough to replace a dead connection, or to reach the next leader. */
  private static final long GRACE_NANOS = TimeUnit.SECONDS.toNanos(4);

  private final GrpcPeerClient client;
  private final EventLoop loop;
  private final PeerHealth health;

  /** The leader to which the probes go, which may be this peer. */
  private @Nullable Member leader;

  /** Counts the probes, so that the result of any but the latest is dropped. */
  private long probes;

  private long reachedNanos;
  private long timer = -1;

  public LeaderProbe(GrpcPeerClient client, PeerHealth health) {
    this.client = client;
    this.health = health;
    loop = client.loop;
    reachedNanos = loop.nanoTime() - GRACE_NANOS;
  }

  public void start() {
    client.lifecycle.watch(
        () -> {
          if (!Objects.equals(leader, client.lifecycle.status().leader())) {
            probe();
          }
        });
    probe();
  }

  private void probe() {
    loop.cancelTimer(timer);
    long number = ++probes;
    PeerStatus status = client.lifecycle.status();
    leader = status.leader();
    if (client.lifecycle.isClosed()) {
      return;
    } else if (leader == null) {
      ended(PeerHealth.NOT_CALLED_YET, INTERVAL_MILLIS);
    } else if (status.isLeader()) {
      ended(null, INTERVAL_MILLIS);
    } else {
      HostAndPort address = GrpcPeerClient.authority(leader.grpcAddress());
      call(address, String.valueOf(status.cluster()))
          .onComplete(
              (reached, failure) -> {
                if (number == probes && failure == null) {
                  ended(null, INTERVAL_MILLIS);
                } else if (number == probes) {
                  client.connections.renew(address);
                  ended("this peer cannot call the leader: " + failure.getMessage(), RETRY_MILLIS);
                }
              });
    }
  }

  private Future<?> call(HostAndPort address, String clusterId) {
    GetClusterInfoRequest request = GetClusterInfoRequest.getDefaultInstance();
    return client
        .rpc
        .open(address, AdminGrpcClient.GetClusterInfo, Map.of())
        .compose(
            call ->
                client
                    .rpc
                    .exchange(call, request, ANSWER_TIME)
                    .transform((info, failure) -> judge(address, clusterId, info, failure)));
  }

  /** A refusal, as by a leader at its limit of calls, still shows that calls get there. */
  private static Future<Boolean> judge(
      HostAndPort address, String clusterId, ClusterInfo info, @Nullable Throwable failure) {
    if (failure != null) {
      return Z4Exception.of(failure).isOutcomeUnknown()
          ? Future.failedFuture(failure)
          : Future.succeededFuture(true);
    }
    return info.getClusterId().equals(clusterId) && info.getLeaderId().equals(info.getServerId())
        ? Future.succeededFuture(true)
        : Future.failedFuture(
            "the peer that answers at " + address + " does not lead this cluster");
  }

  private void ended(@Nullable String fault, long pauseMillis) {
    timer = loop.setTimer(pauseMillis, this::probe);
    if (fault == null) {
      reachedNanos = loop.nanoTime();
    }
    if (fault == null || loop.nanoTime() - reachedNanos >= GRACE_NANOS) {
      health.setForwardingFault(fault);
    }
  }
}
