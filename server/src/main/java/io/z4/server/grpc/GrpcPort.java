package io.z4.server.grpc;

import static io.z4.server.grpc.transport.CallMemory.MAX_CALLS;
import static java.util.Objects.requireNonNull;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.Http2Settings;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.grpc.common.WireFormat;
import io.vertx.grpc.server.GrpcProtocol;
import io.vertx.grpc.server.GrpcServer;
import io.vertx.grpc.server.GrpcServerOptions;
import io.vertx.grpc.server.GrpcServerRequest;
import io.z4.server.access.Access;
import io.z4.server.error.ServiceException;
import io.z4.server.error.ServiceException.Code;
import io.z4.server.grpc.peer.GrpcPeerClient;
import io.z4.server.grpc.stream.Backups;
import io.z4.server.grpc.transport.CallMemory;
import io.z4.server.grpc.transport.ConnectionPings;
import io.z4.server.grpc.transport.GrpcCall;
import io.z4.server.leader.LeaderLifecycle;
import io.z4.server.service.Service;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Listens on the gRPC port, and hands each call that may come in to its method. */
public final class GrpcPort {

  /** This is so large that only the calls' own windows count, so a stalled call blocks no other. */
  private static final int CONNECTION_WINDOW_BYTES = 1 << 30;

  /**
   * A connection has this long to begin HTTP/2. From then on, {@link ConnectionPings} watches it.
   */
  private static final int SILENCE_SECONDS = 30;

  private static final Logger LOG = LoggerFactory.getLogger(GrpcPort.class);

  /** HTTP/2 has ids up to 2^31, and some clients fail for good when they have used them up. */
  private static final int LAST_STREAM_ID = 2_000_000_000;

  private static final long LAST_ANSWERS_SECONDS = 3;

  private final Context context;
  private final CallMemory memory;
  private final GrpcMethods methods;
  private final CallAuthenticator authenticator;
  private final GrpcServer grpc;
  private final HttpServer server;
  private final ConnectionPings pings = new ConnectionPings();

  /** The HTTP request that is being routed. Vert.x gRPC does not give it to its call handler. */
  private @Nullable HttpServerRequest arriving;

  private boolean stopping;

  public GrpcPort(
      Context context,
      Access access,
      CallMemory memory,
      Service service,
      GrpcPeerClient peers,
      Backups backups) {
    this.context = context;
    this.memory = memory;
    methods = new GrpcMethods(service, peers, backups);
    authenticator = new CallAuthenticator(context.owner(), access.tokens(), memory);
    grpc = GrpcServer.server(context.owner(), http2Only());
    server = context.owner().createHttpServer(access.secure(options()));
  }

  public Future<?> listen(int port, String host) {
    grpc.callHandler(this::accept);
    tick();
    return server
        .connectionHandler(this::connected)
        .exceptionHandler(GrpcPort::connectionFailed)
        .requestHandler(this::arrived)
        .listen(port, host);
  }

  /** Turns new calls away, and gives the open ones a little time to end. */
  public Future<?> shutdown() {
    stopping = true;
    List.copyOf(memory.calls()).forEach(GrpcCall::stopping);
    return server.shutdown(LAST_ANSWERS_SECONDS, TimeUnit.SECONDS);
  }

  /**
   * After a pause of the process, a periodic timer would fire many times at once, and leave clients
   * no time to answer a ping.
   */
  private void tick() {
    context.owner().setTimer(1000, timer -> tick());
    memory.sweep();
    pings.tick(memory.calls().stream().map(GrpcCall::connection).collect(Collectors.toSet()));
  }

  private static GrpcServerOptions http2Only() {
    GrpcServerOptions options = new GrpcServerOptions();
    options.getEnabledProtocols().retainAll(Set.of(GrpcProtocol.HTTP_2));
    return options;
  }

  private static HttpServerOptions options() {
    return new HttpServerOptions()
        .setInitialSettings(
            new Http2Settings()
                .setInitialWindowSize(CallMemory.WINDOW_BYTES)
                .setMaxConcurrentStreams(MAX_CALLS))
        .setHttp2ConnectionWindowSize(CONNECTION_WINDOW_BYTES)
        // Clients cancel calls as a matter of course, and a follower does so for all of its own.
        .setHttp2RstFloodMaxRstFramePerWindow(1_000_000)
        .setUseAlpn(true)
        .setAcceptBacklog(1024)
        .setReadIdleTimeout(SILENCE_SECONDS);
  }

  private void connected(HttpConnection connection) {
    connection.exceptionHandler(GrpcPort::connectionFailed);
    pings.watch(connection);
    memory.connections.opened(connection);
    authenticator.connected(connection);
    connection.closeHandler(
        nothing -> {
          pings.forget(connection);
          authenticator.forget(connection);
          memory.connections.closed(connection);
        });
  }

  /** The message is left out: Netty quotes the bytes that it received, which may hold a token. */
  private static void connectionFailed(Throwable failure) {
    LOG.debug("A connection failed: {}", failure.getClass().getName());
  }

  private void arrived(HttpServerRequest request) {
    if (request.streamId() >= LAST_STREAM_ID) {
      // This asks for a new connection, and still serves every call that comes on the old one.
      request.connection().goAway(0, Integer.MAX_VALUE);
    }
    if (authenticator.admits(request)) {
      arriving = request;
      grpc.handle(request);
      arriving = null;
    }
  }

  private void accept(GrpcServerRequest<Buffer, Buffer> request) {
    GrpcCall call = new GrpcCall(context, requireNonNull(arriving), request.response(), memory);
    call.open();
    try {
      check(request, call);
      call.startDeadline();
      methods.serve(request.fullMethodName(), call);
    } catch (ServiceException refusal) {
      call.finish(refusal);
    }
  }

  private void check(GrpcServerRequest<Buffer, Buffer> request, GrpcCall call) {
    String encoding = request.encoding();
    if (!GrpcMethods.names().contains(request.fullMethodName())) {
      throw new ServiceException(Code.UNIMPLEMENTED, "there is no such method");
    } else if (request.format() != WireFormat.PROTOBUF
        || !(encoding == null || encoding.equals("identity") || encoding.equals("gzip"))) {
      throw new ServiceException(Code.UNIMPLEMENTED, "messages must be protobuf, plain or in gzip");
    } else if (!memory.admit(call, GrpcMethods.isProbe(request.fullMethodName()))) {
      throw ServiceException.rejected(
          "this peer has no room for more than its " + memory.calls().size() + " open calls");
    } else if (stopping) {
      throw ServiceException.rejected(LeaderLifecycle.SHUTTING_DOWN);
    }
  }
}
