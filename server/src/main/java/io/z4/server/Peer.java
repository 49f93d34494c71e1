package io.z4.server;

import io.vertx.core.Deployable;
import io.vertx.core.Vertx;
import io.vertx.core.transport.Transport;
import io.z4.core.codec.DamageException;
import io.z4.core.disk.Disk;
import io.z4.core.disk.DiskSpace;
import io.z4.core.disk.Syncer;
import io.z4.core.raft.StartException;
import io.z4.core.raft.cluster.PeerStatus;
import io.z4.core.raft.cluster.Program;
import io.z4.core.raft.node.RaftPeer;
import io.z4.core.raft.node.RaftThreads;
import io.z4.core.replica.Replica;
import io.z4.protocol.rpc.Rpc;
import io.z4.server.access.ObservedTransport;
import io.z4.server.access.UnauthenticatedConnections;
import io.z4.server.cluster.ClusterJoiner;
import io.z4.server.cluster.ComparisonTimer;
import io.z4.server.config.PeerSettings;
import io.z4.server.grpc.transport.EarlySettings;
import io.z4.server.http.HttpVerticle;
import io.z4.server.leader.RaftEventBridge;
import io.z4.server.metrics.Meters;
import io.z4.server.metrics.Scraper;
import io.z4.server.service.PeerParts;
import io.z4.server.service.Service;
import io.z4.server.sql.session.SqlEngine;
import io.z4.server.sql.wire.SqlVerticle;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One running peer. Its methods block, and are for the thread that starts and stops it. */
public final class Peer implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(Peer.class);
  private static final long DISK_CHECK_MILLIS = 250;
  private static final long ACCESS_CHECK_MILLIS = 1000;
  private static final long STOP_SECONDS = 15;

  /** What has been started, with the latest first. */
  private final Deque<AutoCloseable> started = new ArrayDeque<>();

  private Peer() {}

  /**
   * Returns once all ports listen. Throws {@link StartException} or {@link DamageException} if the
   * peer cannot start.
   *
   * @param halted is told if the peer later fails and can do nothing more
   */
  public static Peer start(PeerSettings settings, Syncer syncer, Consumer<Throwable> halted) {
    Peer peer = new Peer();
    try {
      peer.wire(settings, syncer, halted);
      return peer;
    } catch (IOException | UncheckedIOException e) {
      peer.close();
      throw new StartException(
          "cannot use the data folder " + settings.raft().dataFolder() + " (Z4_DATA_DIR): " + e);
    } catch (RuntimeException e) {
      peer.close();
      throw e;
    }
  }

  private void wire(PeerSettings settings, Syncer syncer, Consumer<Throwable> halted)
      throws IOException {
    // Netty takes as long to load as the data takes to open, so another thread does it meanwhile.
    CompletableFuture<Vertx> loading =
        CompletableFuture.supplyAsync(
            () -> newVertx(settings), work -> new Thread(work, "z4-start").start());
    AutoCloseable closeVertx = () -> loading.join().close().await(STOP_SECONDS, TimeUnit.SECONDS);
    started.push(closeVertx);
    Path folder = settings.raft().dataFolder();
    new Disk(syncer, () -> false).createFolder(folder);
    DiskSpace space = new DiskSpace(folder);
    Meters meters = new Meters();
    Disk disk = new Disk(meters.timing(syncer), space::makeRoom);
    RaftEventBridge events = new RaftEventBridge();
    Replica replica = new Replica(folder.resolve("store"), disk, space::check, events);
    RaftThreads raft =
        new RaftThreads(settings.raft(), disk, space::isLow, replica, listener(events, halted));
    started.push(raft);
    repeat("z4-disk", space::maintain, DISK_CHECK_MILLIS);
    Runnable reclaim = () -> replica.reclaimSpace(space.isLow(), space.bytesForCopies());
    repeat("z4-reclaim", () -> raft.peer().onApplyThread(reclaim), Replica.RECLAIM_MILLIS);
    repeat("z4-access", () -> refreshAccess(settings), ACCESS_CHECK_MILLIS);
    Scraper scraper = new Scraper(meters, raft.peer(), replica, space);
    started.push(scraper);

    Vertx vertx = loading.join();
    // From here on it uses the parts above, and must close before them.
    started.remove(closeVertx);
    started.push(closeVertx);
    PeerParts parts =
        new PeerParts(raft.peer(), replica, space, meters, settings.writeTimeoutMillis());
    ServiceVerticle serving = new ServiceVerticle(settings, parts, events);
    listen(vertx, serving, settings, settings.raft().grpcPort(), "Z4_SERVICE_PORT");
    Service service = serving.started().service();
    SqlEngine sql =
        new SqlEngine(parts, serving.started().readBarrier(), Runtime.getRuntime().maxMemory() / 3);
    started.push(sql);
    HttpVerticle http = new HttpVerticle(settings, scraper, service, sql);
    listen(vertx, http, settings, settings.metricsPort(), "Z4_METRICS_PORT");
    listen(
        vertx, new SqlVerticle(settings, sql), settings, settings.raft().sqlPort(), "Z4_SQL_PORT");

    // Raft runs last, so that a start that fails leaves the data as it was.
    raft.start();
    started.push(() -> serving.drain().await(STOP_SECONDS, TimeUnit.SECONDS));
    if (settings.bootstrap()
        && settings.join().isEmpty()
        && raft.peer().status().cluster() == null) {
      var unused = raft.peer().bootstrap();
    }

    new ClusterJoiner(service.peer(), settings).start();
    new ComparisonTimer(service.peer(), settings.compareIntervalMillis()).start();
  }

  /** New contents of the files can be good in themselves, and still call for a warning. */
  private static void refreshAccess(PeerSettings settings) {
    List<String> known = settings.warnings();
    settings.access().refresh();
    settings.warnings().stream().filter(warning -> !known.contains(warning)).forEach(LOG::warn);
  }

  private static Vertx newVertx(PeerSettings settings) {
    boolean plain = !settings.access().usesTls();
    boolean guarded = !plain || settings.access().tokens().areRequired();
    UnauthenticatedConnections grpc =
        new UnauthenticatedConnections(UnauthenticatedConnections.GRPC_SECONDS);
    UnauthenticatedConnections http =
        new UnauthenticatedConnections(UnauthenticatedConnections.SECONDS);
    Transport transport =
        ObservedTransport.transport(
            (channel, port) -> {
              boolean isGrpc = port == settings.raft().grpcPort();
              if (isGrpc && plain) {
                channel.pipeline().addFirst(new EarlySettings());
              }
              if (guarded && (isGrpc || port == settings.metricsPort())) {
                (isGrpc ? grpc : http).enter(channel);
              }
            });
    return Vertx.builder().with(Rpc.vertxOptions(2)).withTransport(transport).build();
  }

  private static RaftPeer.Listener listener(RaftEventBridge events, Consumer<Throwable> halted) {
    return new RaftPeer.Listener() {
      private boolean wasHealthy;

      @Override
      public void statusChanged(PeerStatus status) {
        events.statusChanged();
        if (status.healthy() && !wasHealthy) {
          wasHealthy = true;
          suggestUpgrade(status);
        }
      }

      @Override
      public void halted(Throwable cause) {
        halted.accept(cause);
        // If the process lives on, its open calls must not wait for ever.
        events.follow();
      }
    };
  }

  private static void suggestUpgrade(PeerStatus status) {
    if (status.version() < Program.HIGHEST_VERSION) {
      LOG.info(
          "The cluster has version {}, and this release knows version {}. Once every peer runs this"
              + " release, run z4t upgrade",
          status.version(),
          Program.HIGHEST_VERSION);
    }
  }

  private void repeat(String threadName, Runnable chore, long pauseMillis) {
    ScheduledExecutorService thread =
        Executors.newSingleThreadScheduledExecutor(work -> new Thread(work, threadName));
    started.push(
        () -> {
          thread.shutdown();
          var unused = thread.awaitTermination(STOP_SECONDS, TimeUnit.SECONDS);
        });
    var unused = thread.scheduleWithFixedDelay(chore, 0, pauseMillis, TimeUnit.MILLISECONDS);
  }

  private static void listen(
      Vertx vertx, Deployable verticle, PeerSettings settings, int port, String variable) {
    try {
      vertx.deployVerticle(verticle).toCompletionStage().toCompletableFuture().join();
    } catch (CompletionException e) {
      if (e.getCause() instanceof IOException cause) {
        throw new StartException(
            "cannot listen on %s:%d (%s): %s"
                .formatted(settings.bindHost(), port, variable, cause.getMessage()));
      }
      throw e;
    }
  }

  /** Passes leadership on, answers what is in flight, and closes the files. */
  @Override
  public void close() {
    while (!started.isEmpty()) {
      try {
        started.pop().close();
      } catch (Exception e) {
        LOG.warn("A part of the peer did not stop in good order", e);
      }
    }
  }
}
