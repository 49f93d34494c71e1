package io.z4.server.grpc.stream;

import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.grpc.common.GrpcStatus;
import io.vertx.grpc.health.v1.HealthCheckRequest;
import io.vertx.grpc.health.v1.HealthCheckResponse;
import io.vertx.grpc.health.v1.HealthCheckResponse.ServingStatus;
import io.vertx.grpc.health.v1.HealthListRequest;
import io.vertx.grpc.health.v1.HealthListResponse;
import io.vertx.grpc.server.StatusException;
import io.z4.server.grpc.Method;
import io.z4.server.grpc.transport.CallListener;
import io.z4.server.grpc.transport.CallStatus;
import io.z4.server.grpc.transport.GrpcCall;
import io.z4.server.grpc.transport.InboundMessage;
import io.z4.server.grpc.transport.SingleRequestReader;
import io.z4.server.routing.LeaderLocator;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The standard health service. Vert.x's own cannot say that the server as a whole is unwell. */
public final class HealthService {
  private static final Set<String> SERVICES = Set.of("", "z4.Queue", "z4.Admin");

  private final LeaderLocator gate;

  public HealthService(LeaderLocator gate) {
    this.gate = gate;
  }

  public Map<String, Method> byName() {
    return Map.of(
        "Check", Method.healthCheck(HealthCheckRequest.parser(), this::check),
        "List", Method.healthCheck(HealthListRequest.parser(), request -> list()),
        "Watch",
            new Method.Local(
                call ->
                    SingleRequestReader.readSmall(
                        call,
                        request -> watch(call, call.parse(request, HealthCheckRequest.parser())))));
  }

  private Future<HealthCheckResponse> check(HealthCheckRequest request) {
    if (!SERVICES.contains(request.getService())) {
      throw new StatusException(GrpcStatus.NOT_FOUND, "there is no such service");
    }
    return Future.succeededFuture(status(true));
  }

  private Future<HealthListResponse> list() {
    HealthListResponse.Builder list = HealthListResponse.newBuilder();
    SERVICES.forEach(service -> list.putStatuses(service, status(true)));
    return Future.succeededFuture(list.build());
  }

  private HealthCheckResponse status(boolean known) {
    ServingStatus serving = gate.isHealthy() ? ServingStatus.SERVING : ServingStatus.NOT_SERVING;
    return HealthCheckResponse.newBuilder()
        .setStatus(known ? serving : ServingStatus.SERVICE_UNKNOWN)
        .build();
  }

  private Future<?> watch(GrpcCall call, HealthCheckRequest request) {
    Watch watch = new Watch(call, SERVICES.contains(request.getService()));
    gate.watch(watch);
    watch.run();
    call.listenOn(watch);
    return Future.succeededFuture();
  }

  private final class Watch implements CallListener, Runnable {
    private final GrpcCall call;
    private final boolean known;
    private @Nullable HealthCheckResponse sent;

    Watch(GrpcCall call, boolean known) {
      this.call = call;
      this.known = known;
    }

    @Override
    public void run() {
      HealthCheckResponse now = status(known);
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
    public void broken(StatusException fault) {
      end(CallStatus.of(fault));
    }

    @Override
    public void stopping() {
      end(CallStatus.rejected(LeaderLocator.SHUTTING_DOWN));
    }

    @Override
    public void cancelled() {
      gate.unwatch(this);
    }

    private void end(CallStatus ending) {
      gate.unwatch(this);
      call.finish(ending);
    }
  }
}
