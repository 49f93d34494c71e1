package io.z4.server.grpc;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.VerticleBase;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.Http2Settings;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.grpc.common.GrpcStatus;
import io.vertx.grpc.common.WireFormat;
import io.vertx.grpc.server.GrpcProtocol;
import io.vertx.grpc.server.GrpcServer;
import io.vertx.grpc.server.GrpcServerOptions;
import io.vertx.grpc.server.GrpcServerRequest;
import io.z4.server.config.PeerSettings;
import io.z4.server.delivery.PeerParts;
import io.z4.server.grpc.peer.GrpcPeerClient;
import io.z4.server.grpc.transport.CallMemory;
import io.z4.server.grpc.transport.CallStatus;
import io.z4.server.grpc.transport.ConnectionPings;
import io.z4.server.grpc.transport.GrpcCall;
import io.z4.server.leader.RaftEventBridge;
import io.z4.server.routing.LeaderLocator;
import io.z4.server.routing.ReadBarrier;
import io.z4.server.routing.Router;
import io.z4.server.service.ClusterJoiner;
import io.z4.server.service.LargeAnswers;
import io.z4.server.service.LeaderReadBarrier;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The gRPC port, and the event loop that owns the leader's delivery. */
public final class GrpcVerticle extends VerticleBase {
  public static final int MAX_CALLS = 20_000;

  /** So large that only the calls' own windows count, and a stalled call blocks no other. */
  private static final int CONNECTION_WINDOW_BYTES = 1 << 30;

  /** For a connection to begin HTTP/2. From then on, {@link ConnectionPings} watches it. */
  private static final int SILENCE_SECONDS = 30;

  private static final Logger LOG = LoggerFactory.getLogger(GrpcVerticle.class);
  private static final int MAX_CONNECTIONS = 10_000;

  /** After a hand-over, calls that followers have already sent here still get an answer. */
  private static final long LINGER_MILLIS = 100;

  private static final long LAST_ANSWERS_SECONDS = 3;

  private record Running(
      LeaderLocator gate,
      Router router,
      HttpServer server,
      ClusterJoiner joiner,
      ReadBarrier caughtUp,
      InsideCalls insideCalls) {}

  private final PeerSettings settings;
  private final PeerParts services;
  private final RaftEventBridge inbox;
  private final CallMemory memory = new CallMemory(Runtime.getRuntime().maxMemory() / 5);
  private final ConnectionPings pings = new ConnectionPings();

  /** The request that Vert.x gRPC is routing, which it does not pass on. */
  private @Nullable HttpServerRequest arriving;

  private volatile @Nullable Running running;
  private volatile @Nullable String whyUnhealthy = "this peer is starting";

  public GrpcVerticle(PeerSettings settings, PeerParts services, RaftEventBridge inbox) {
    this.settings = settings;
    this.services = services;
    this.inbox = inbox;
  }

  /** Null while this peer is healthy. Any thread may call it. */
  public @Nullable String whyUnhealthy() {
    return whyUnhealthy;
  }

  /** Any thread may call it, once the verticle has started. */
  public ReadBarrier caughtUp() {
    return requireNonNull(running).caughtUp;
  }

  /** Any thread may call it, once the verticle has started. */
  public InsideCalls insideCalls() {
    return requireNonNull(running).insideCalls;
  }

  /** Starts on {@code Z4_JOIN}. Any thread may call it, once Raft runs. */
  public void join() {
    context.runOnContext(nothing -> requireNonNull(running).joiner.round());
  }

  @Override
  public Future<?> start() {
    LeaderLocator gate = inbox.open(context, services);
    gate.watch(() -> whyUnhealthy = gate.isHealthy() ? null : gate.whyUnhealthy());
    GrpcPeerClient peers = new GrpcPeerClient(vertx, settings.access().asClient());
    LargeAnswers largeAnswers = new LargeAnswers(context, memory);
    Router router =
        new Router(context, gate, peers.http, largeAnswers, services.writeTimeoutMillis());
    Map<String, Method> methods = GrpcMethods.all(context, gate, peers, services);
    GrpcServer grpc =
        GrpcServer.server(vertx, http2Only())
            .callHandler(request -> accept(request, methods.get(request.fullMethodName()), router));
    CallAuthenticator checkpost = new CallAuthenticator(vertx, settings.access().tokens(), memory);
    HttpServer server =
        vertx
            .createHttpServer(settings.access().secure(options()))
            .connectionHandler(connection -> connected(connection, checkpost))
            .exceptionHandler(GrpcVerticle::connectionFailed)
            .requestHandler(
                request -> {
                  if (checkpost.admits(request)) {
                    arriving = request;
                    grpc.handle(request);
                    arriving = null;
                  }
                });
    running =
        new Running(
            gate,
            router,
            server,
            new ClusterJoiner(context, services.raft(), peers, settings),
            new LeaderReadBarrier(context, gate, peers, services),
            new InsideCalls(
                context,
                gate,
                peers,
                methods,
                largeAnswers,
                services,
                settings.access().asClient()));
    tick();
    return server.listen(settings.raft().grpcPort(), settings.bindHost());
  }

  /** Passes leadership on, and answers what is in flight. Any thread may call it. */
  public Future<?> drain() {
    Running parts = requireNonNull(running);
    Promise<@Nullable Void> begun = Promise.promise();
    context.runOnContext(begun::complete);
    return begun
        .future()
        .compose(nothing -> parts.gate.stop())
        .compose(stopped -> vertx.timer(LINGER_MILLIS))
        .compose(
            lingered -> {
              parts.router.stop();
              parts.gate.close();
              List.copyOf(memory.calls()).forEach(GrpcCall::stopping);
              return parts.server.shutdown(LAST_ANSWERS_SECONDS, TimeUnit.SECONDS);
            });
  }

  /** A periodic timer would make up for a pause at once, and leave clients no time to answer. */
  private void tick() {
    vertx.setTimer(1000, timer -> tick());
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

  private void connected(HttpConnection connection, CallAuthenticator checkpost) {
    connection.exceptionHandler(GrpcVerticle::connectionFailed);
    if (pings.connections() >= MAX_CONNECTIONS) {
      connection.close();
    } else {
      pings.watch(connection);
      checkpost.connected(connection);
      connection.closeHandler(
          nothing -> {
            pings.forget(connection);
            checkpost.forget(connection);
          });
    }
  }

  /** The message is left out: Netty quotes the bytes that it received, which may hold a token. */
  private static void connectionFailed(Throwable failure) {
    LOG.debug("A connection failed: {}", failure.getClass().getName());
  }

  private void accept(
      GrpcServerRequest<Buffer, Buffer> request, @Nullable Method method, Router router) {
    GrpcCall call = new GrpcCall(context, requireNonNull(arriving), request.response(), memory);
    call.open();
    String encoding = request.encoding();
    if (method == null) {
      call.finish(new CallStatus(GrpcStatus.UNIMPLEMENTED, "there is no such method", false));
    } else if (request.format() != WireFormat.PROTOBUF
        || !(encoding == null || encoding.equals("identity") || encoding.equals("gzip"))) {
      call.finish(
          new CallStatus(
              GrpcStatus.UNIMPLEMENTED, "messages must be protobuf, plain or in gzip", false));
    } else if (memory.calls().size() > MAX_CALLS) {
      call.finish(CallStatus.rejected("this peer has its limit of " + MAX_CALLS + " open calls"));
    } else {
      router.serve(call, method);
    }
  }
}
