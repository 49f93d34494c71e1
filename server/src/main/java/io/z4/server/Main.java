package io.z4.server;

import ch.qos.logback.classic.Level;
import io.z4.core.codec.DamageException;
import io.z4.core.codec.NewerVersionException;
import io.z4.core.raft.ConflictException;
import io.z4.core.raft.RaftSettings;
import io.z4.core.raft.StartException;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.cluster.Program;
import io.z4.protocol.rpc.Versions;
import io.z4.server.backup.Restore;
import io.z4.server.config.PeerSettings;
import java.io.ObjectInputFilter;
import java.security.Security;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The {@code z4} command. */
public final class Main {
  private static final String USAGE =
      """
      Usage: z4            run a peer
             z4 recover    turn this stopped peer's data into a new cluster of one
             z4 verify     check this stopped peer's data, and name any damage
             z4 restore FILE
                           fill an empty data folder from a backup, as a new cluster of one
             z4 --version

      Settings are environment variables, and one peer needs none. The main ones:
        Z4_DATA_DIR       where the tasks are kept (z4data)
        Z4_SERVICE_PORT   gRPC (6355)
        Z4_PEER_ID        this peer's id in a cluster
        Z4_JOIN           host:port list of the peers to join
        Z4_AUTH_TOKEN     the token that clients must give
      docs/configuration.md has them all.\
      """;

  private Main() {}

  public static void main(String[] arguments) {
    Security.setProperty("networkaddress.cache.ttl", "1");
    Security.setProperty("networkaddress.cache.negative.ttl", "0");
    ObjectInputFilter.Config.setSerialFilter(type -> ObjectInputFilter.Status.REJECTED);
    try {
      boolean restores = arguments.length > 0 && arguments[0].equals("restore");
      switch (restores ? "restore" : String.join(" ", arguments)) {
        case "" -> run(PeerSettings.from(System.getenv()));
        case "recover" -> System.out.println(Recover.run(PeerSettings.from(System.getenv())));
        case "restore" -> System.out.println(Restore.command(arguments, System.getenv()));
        case "verify" -> System.out.println(Verify.run(PeerSettings.from(System.getenv())));
        case "--version", "-version", "version" ->
            System.out.println("z4 " + Versions.describe(Program.THIS.release()));
        case "--help", "-help", "-h", "help" -> System.out.println(USAGE);
        default -> throw new StartException("unknown arguments; see z4 --help");
      }
    } catch (RuntimeException e) {
      halt(e);
    }
  }

  private static void run(PeerSettings settings) {
    Logger log = LoggerFactory.getLogger(Main.class);
    if (settings.debugLogging()) {
      ((ch.qos.logback.classic.Logger) LoggerFactory.getLogger("io.z4")).setLevel(Level.DEBUG);
    }
    PeerRunner peer = new PeerRunner(settings, Main::halt);
    Runtime.getRuntime().addShutdownHook(new Thread(() -> stop(peer, log), "z4-stop"));
    peer.start();
    RaftSettings raft = settings.raft();
    log.info("Data folder: {}", raft.dataFolder());
    log.info(
        "Listening on {}: gRPC {}, SQL {}, Raft {}, HTTP {}{}",
        settings.bindHost(),
        raft.grpcPort(),
        raft.sqlPort(),
        raft.bindPort(),
        settings.metricsPort(),
        settings.access().usesTls() ? ", all with TLS" : "");
    String host =
        raft.bindAddress().isAnyLocalAddress() ? raft.address().host() : settings.bindHost();
    log.info(
        "Console: {}://{}",
        settings.access().usesTls() ? "https" : "http",
        new Endpoint(host, settings.metricsPort()));
    if (raft.bindAddress().isLoopbackAddress()) {
      log.info("Only this machine can connect (loopback); set Z4_BIND_ADDR=0.0.0.0 to change that");
    }
    settings.warnings().forEach(log::warn);
  }

  private static void stop(PeerRunner peer, Logger log) {
    log.info("Stopping");
    peer.close();
    log.info("Stopped");
    // Otherwise the status would be that of the signal.
    Runtime.getRuntime().halt(0);
  }

  /** Ends the program at once: a peer that has failed must answer nothing more. */
  private static void halt(Throwable cause) {
    boolean expected =
        cause instanceof StartException
            || cause instanceof DamageException
            || cause instanceof ConflictException
            || cause instanceof NewerVersionException;
    if (!expected) {
      LoggerFactory.getLogger(Main.class).error("The peer cannot go on", cause);
    }
    System.err.println("z4: " + (expected ? cause.getMessage() : cause));
    Runtime.getRuntime().halt(1);
  }
}
