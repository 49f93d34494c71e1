package io.z4.server.grpc;

import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.grpc.common.GrpcStatus;
import io.vertx.grpc.health.v1.HealthCheckRequest;
import io.vertx.grpc.health.v1.HealthCheckResponse;
import io.vertx.grpc.health.v1.HealthCheckResponse.ServingStatus;
import io.vertx.grpc.health.v1.HealthListRequest;
import io.vertx.grpc.health.v1.HealthListResponse;
import io.vertx.grpc.server.StatusException;
import io.z4.server.delivery.Gate;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The standard health service. Vert.x's own cannot say that the server as a whole is unwell. */
final class HealthMethods {
  private static final Set<String> SERVICES = Set.of("", "z4.Queue", "z4.Admin");

  private final Gate gate;

  HealthMethods(Gate gate) {
    this.gate = gate;
  }

  Map<String, Method> byName() {
    return Map.of(
        "Check", Method.healthCheck(HealthCheckRequest.parser(), this::check),
        "List", Method.healthCheck(HealthListRequest.parser(), request -> list()),
        "Watch",
            new Method.Local(
                call ->
                    SoleRequest.readSmall(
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

  private Future<?> watch(Call call, HealthCheckRequest request) {
    Watch watch = new Watch(call, SERVICES.contains(request.getService()));
    gate.watch(watch);
    watch.run();
    call.listenOn(watch);
    return Future.succeededFuture();
  }

  private final class Watch implements CallListener, Runnable {
    private final Call call;
    private final boolean known;
    private @Nullable HealthCheckResponse sent;

    Watch(Call call, boolean known) {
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
    public void message(Inbound message) {
      call.release(message);
    }

    @Override
    public void broken(StatusException fault) {
      end(Ending.of(fault));
    }

    @Override
    public void stopping() {
      end(Ending.rejected(Gate.SHUTTING_DOWN));
    }

    @Override
    public void cancelled() {
      gate.unwatch(this);
    }

    private void end(Ending ending) {
      gate.unwatch(this);
      call.finish(ending);
    }
  }
}
