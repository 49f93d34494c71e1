package io.z4.server.grpc.peer;

import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpClientAgent;
import io.vertx.core.http.PoolOptions;
import io.vertx.core.net.HostAndPort;
import io.vertx.grpc.client.GrpcClient;
import io.vertx.grpc.common.ServiceMethod;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.protocol.rpc.Credentials;
import io.z4.protocol.rpc.Rpc;
import io.z4.server.grpc.GrpcVerticle;
import io.z4.server.grpc.transport.CallMemory;
import java.time.Duration;

/** This peer's long-lived connections to the gRPC ports of the others. */
public final class GrpcPeerClient {

  public final HttpClientAgent http;
  private final Rpc rpc;

  public GrpcPeerClient(Vertx vertx, Credentials own) {
    http =
        vertx
            .httpClientBuilder()
            .with(Rpc.connectionOptions(CallMemory.WINDOW_BYTES, own))
            .with(new PoolOptions().setMaxWaitQueueSize(GrpcVerticle.MAX_CALLS))
            .withConnectHandler(connection -> connection.exceptionHandler(failure -> {}))
            .build();
    rpc = new Rpc(GrpcClient.client(vertx, http), own);
  }

  public <Q, R> Future<R> call(
      Endpoint peer, ServiceMethod<R, Q> method, Q request, Duration timeout) {
    return rpc.call(HostAndPort.create(peer.host(), peer.port()), method, request, timeout);
  }
}
