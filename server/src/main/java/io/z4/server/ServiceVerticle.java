package io.z4.server;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.VerticleBase;
import io.z4.server.cluster.ReadBarrier;
import io.z4.server.config.PeerSettings;
import io.z4.server.delivery.DeliveryLimits;
import io.z4.server.delivery.LeaderParts;
import io.z4.server.grpc.GrpcPort;
import io.z4.server.grpc.peer.GrpcPeerClient;
import io.z4.server.grpc.peer.LeaderProbe;
import io.z4.server.grpc.stream.Backups;
import io.z4.server.grpc.transport.CallMemory;
import io.z4.server.leader.LeaderLifecycle;
import io.z4.server.leader.RaftEventBridge;
import io.z4.server.loop.EventLoop;
import io.z4.server.memory.HeapBudget;
import io.z4.server.routing.PeerHealth;
import io.z4.server.routing.Router;
import io.z4.server.service.LargeAnswers;
import io.z4.server.service.LocalPeer;
import io.z4.server.service.PeerParts;
import io.z4.server.service.Service;
import java.security.SecureRandom;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import org.jspecify.annotations.Nullable;

/**
 * Wires the service layer and the gRPC port together on the event loop that owns the leader's
 * state.
 */
final class ServiceVerticle extends VerticleBase {
  /** After a hand-over, calls that followers have already sent here still get an answer. */
  private static final long LINGER_MILLIS = 100;

  /** What exists once the verticle has started. */
  record Started(Service service, ReadBarrier readBarrier, GrpcPort grpc) {}

  private final PeerSettings settings;
  private final PeerParts parts;
  private final RaftEventBridge events;
  private final HeapBudget budget;

  /** It is made here because seeding it reads a file, which an event loop must not do. */
  private final SecureRandom random = new SecureRandom();

  private volatile @Nullable Started started;

  ServiceVerticle(
      PeerSettings settings, PeerParts parts, RaftEventBridge events, HeapBudget budget) {
    this.budget = budget;
    this.settings = settings;
    this.parts = parts;
    this.events = events;
  }

  @Override
  public Future<?> start() {
    EventLoop loop = EventLoop.of(context);
    long timeoutMillis = parts.writeTimeoutMillis();
    LeaderLifecycle lifecycle =
        new LeaderLifecycle(
            new LeaderParts(
                loop,
                parts.raft(),
                parts.replica()::read,
                parts.space()::isLow,
                parts.meters(),
                random,
                DeliveryLimits.DEFAULT,
                budget.leases,
                timeoutMillis));
    events.open(loop, lifecycle);
    CallMemory memory = new CallMemory(vertx, budget);
    LargeAnswers largeAnswers = new LargeAnswers(loop, budget.loadingBytes, memory::hasRoomToSend);
    GrpcPeerClient peers =
        new GrpcPeerClient(
            context, settings.access().asClient(), lifecycle, largeAnswers, timeoutMillis);
    Executor workers = work -> context.executeBlocking(Executors.callable(work), false);
    PeerHealth health = new PeerHealth(lifecycle);
    new LeaderProbe(peers, health).start();
    LocalPeer peer = new LocalPeer(parts, loop, workers, lifecycle, health, peers);
    Service service = new Service(peer, new Router(loop, lifecycle, timeoutMillis), largeAnswers);
    ReadBarrier readBarrier = new ReadBarrier(service, settings.access().tokens());
    GrpcPort grpc =
        new GrpcPort(
            context,
            settings.access(),
            memory,
            service,
            peers,
            new Backups(context, readBarrier, parts));
    started = new Started(service, readBarrier, grpc);
    return grpc.listen(settings.raft().grpcPort(), settings.bindHost());
  }

  /** Any thread may call it. */
  Started started() {
    return requireNonNull(started);
  }

  /** Passes leadership on, and answers what is in flight. Any thread may call it. */
  Future<?> drain() {
    LeaderLifecycle lifecycle = started().service.peer().lifecycle();
    Promise<@Nullable Void> begun = Promise.promise();
    context.runOnContext(begun::complete);
    return begun
        .future()
        .compose(nothing -> lifecycle.stop())
        .compose(stopped -> vertx.timer(LINGER_MILLIS))
        .compose(
            lingered -> {
              lifecycle.close();
              return started().grpc.shutdown();
            });
  }
}
