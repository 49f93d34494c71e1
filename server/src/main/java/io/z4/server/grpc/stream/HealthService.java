package io.z4.server.grpc.stream;

import static io.z4.server.service.Operation.declare;

import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.grpc.health.v1.HealthCheckRequest;
import io.vertx.grpc.health.v1.HealthCheckResponse;
import io.vertx.grpc.health.v1.HealthCheckResponse.ServingStatus;
import io.vertx.grpc.health.v1.HealthListRequest;
import io.vertx.grpc.health.v1.HealthListResponse;
import io.z4.server.error.ServiceException;
import io.z4.server.grpc.transport.CallListener;
import io.z4.server.grpc.transport.GrpcCall;
import io.z4.server.grpc.transport.InboundMessage;
import io.z4.server.grpc.transport.SingleRequestReader;
import io.z4.server.leader.LeaderLifecycle;
import io.z4.server.service.LocalPeer;
import io.z4.server.service.Operation;
import io.z4.server.service.Right;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The standard health service. Vert.x's own cannot say that the server as a whole is unwell. */
public final class HealthService {
  private static final Set<String> SERVICES = Set.of("", "z4.Queue", "z4.Admin");

  public static final List<Operation<?, ?>> OPERATIONS =
      List.of(
          declare(
                  "grpc.health.v1.Health/Check",
                  HealthCheckRequest.class,
                  HealthCheckResponse.class,
                  Right.NONE)
              .onAnyPeer(HealthService::check),
          declare(
                  "grpc.health.v1.Health/List",
                  HealthListRequest.class,
                  HealthListResponse.class,
                  Right.NONE)
              .onAnyPeer((request, peer) -> list(peer)));

  private HealthService() {}

  private static Future<HealthCheckResponse> check(HealthCheckRequest request, LocalPeer peer) {
    if (!SERVICES.contains(request.getService())) {
      throw ServiceException.notFound("there is no such service");
    }
    return Future.succeededFuture(status(request.getService(), peer));
  }

  private static Future<HealthListResponse> list(LocalPeer peer) {
    HealthListResponse.Builder list = HealthListResponse.newBuilder();
    SERVICES.forEach(service -> list.putStatuses(service, status(service, peer)));
    return Future.succeededFuture(list.build());
  }

  private static HealthCheckResponse status(String service, LocalPeer peer) {
    ServingStatus serving =
        peer.health().isHealthy() ? ServingStatus.SERVING : ServingStatus.NOT_SERVING;
    return HealthCheckResponse.newBuilder()
        .setStatus(SERVICES.contains(service) ? serving : ServingStatus.SERVICE_UNKNOWN)
        .build();
  }

  /** Serves the method {@code Watch}. */
  public static void watch(GrpcCall call, LocalPeer peer) {
    SingleRequestReader.read(
        call,
        true,
        message -> {
          String service =
              call.parse(message, HealthCheckRequest.getDefaultInstance()).getService();
          Watch watch = new Watch(call, service, peer);
          peer.health().watch(watch);
          watch.run();
          call.replaceListener(watch);
          return Future.succeededFuture();
        });
  }

  private static final class Watch implements CallListener, Runnable {
    private final GrpcCall call;
    private final String service;
    private final LocalPeer peer;
    private @Nullable HealthCheckResponse sent;

    Watch(GrpcCall call, String service, LocalPeer peer) {
      this.call = call;
      this.service = service;
      this.peer = peer;
    }

    @Override
    public void run() {
      HealthCheckResponse now = status(service, peer);
      if (!now.equals(sent)) {
        sent = now;
        call.send(now);
      }
    }

    /** Whatever follows the request is dropped. */
    @Override
    public boolean takesRaw(Buffer bytes) {
      return true;
    }

    @Override
    public void message(InboundMessage message) {
      call.release(message);
    }

    @Override
    public void broken(ServiceException fault) {
      cancelled();
      call.finish(fault);
    }

    @Override
    public void stopping() {
      broken(ServiceException.rejected(LeaderLifecycle.SHUTTING_DOWN));
    }

    @Override
    public void cancelled() {
      peer.health().unwatch(this);
    }
  }
}
