package io.z4.server.config;

import io.z4.core.raft.RaftSettings;
import io.z4.core.raft.ScrubSettings;
import io.z4.core.raft.StartException;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.handshake.CertificateNames;
import io.z4.protocol.rpc.Names;
import io.z4.server.access.Access;
import io.z4.server.access.Certificates;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/**
 * A peer's settings; docs/configuration.md describes each variable.
 *
 * @param bootstrap also true for a peer with no id, which is a cluster of one
 * @param join the gRPC addresses of the peers to join
 */
public record PeerSettings(
    RaftSettings raft,
    int metricsPort,
    List<String> httpHosts,
    boolean bootstrap,
    List<Endpoint> join,
    long writeTimeoutMillis,
    long compareIntervalMillis,
    boolean debugLogging,
    Access access) {

  /** Throws {@link StartException} for a bad value. */
  public static PeerSettings from(Map<String, String> environment) {
    Variables variables = new Variables(environment);
    String peerId = variables.text("Z4_PEER_ID");
    if (peerId != null && !Names.isValid(peerId)) {
      throw variables.bad("Z4_PEER_ID", Names.RULE);
    }
    List<Endpoint> join = variables.endpoints("Z4_JOIN");
    if (peerId == null && !join.isEmpty()) {
      throw new StartException("Z4_JOIN needs Z4_PEER_ID; give this peer an id of its own");
    }
    Map<Integer, String> ports = new HashMap<>();
    int grpcPort = distinctPort(variables, "Z4_SERVICE_PORT", 6355, ports);
    int peerPort = distinctPort(variables, "Z4_PEER_PORT", 6356, ports);
    int sqlPort = distinctPort(variables, "Z4_SQL_PORT", 3306, ports);
    int metricsPort = distinctPort(variables, "Z4_METRICS_PORT", 2112, ports);
    Endpoint advertised = advertised(variables, peerPort);
    Access access = AccessVariables.read(variables);
    RaftSettings raft =
        new RaftSettings(
            dataFolder(variables),
            peerId,
            bindAddress(variables, advertised),
            peerPort,
            advertised,
            grpcPort,
            sqlPort,
            variables.bytes("Z4_SNAPSHOT_BYTES", 64 << 20, 1024, 64L << 30),
            scrub(variables),
            access.betweenPeers());
    return new PeerSettings(
        raft,
        metricsPort,
        variables.hostNames("Z4_HTTP_HOSTS"),
        variables.flag("Z4_BOOTSTRAP_CLUSTER") || peerId == null,
        join,
        variables.number("Z4_WRITE_TIMEOUT_MILLIS", 5000, 1, 3_600_000, "a number"),
        variables.secondsAsMillis("Z4_COMPARE_INTERVAL_SECONDS", 3_600_000),
        variables.flag("Z4_DEBUG_LOGGING_ENABLED"),
        access);
  }

  public String bindHost() {
    return raft.bindAddress().getHostAddress();
  }

  /** Returns log messages about settings that are allowed but unwise. */
  public List<String> warnings() {
    List<String> warnings = new ArrayList<>();
    List<String> open = new ArrayList<>();
    if (!access.tokens().areRequired()) {
      open.add("read and delete tasks (set Z4_AUTH_TOKEN)");
    }
    if (raft.access().isOpen()) {
      open.add("pose as a peer (set Z4_CLUSTER_SECRET)");
    }
    if (!open.isEmpty() && !raft.bindAddress().isLoopbackAddress()) {
      String risks = String.join(", and ", open);
      warnings.add("Anyone who can reach this machine can " + risks + "; see docs/security.md");
    }
    Certificates certificates = access.certificates();
    if (certificates != null && raft.peerId() != null) {
      String refused = "Other peers will refuse this one: ";
      String mismatch = CertificateNames.mismatch(certificates.own(), raft.address().host());
      if (mismatch != null) {
        warnings.add(refused + mismatch + ", the host of Z4_PEER_ADVERTISE_ADDR");
      }
      if (!certificates.isAlsoForClients()) {
        warnings.add(refused + "the key usage of " + certificates + " lacks clientAuth");
      }
    }
    if (access.tokens().overlap()) {
      warnings.add("The full and the read token have a value in common, which may only read");
    }
    return warnings;
  }

  private static ScrubSettings scrub(Variables variables) {
    ScrubSettings usual = ScrubSettings.DEFAULT;
    return new ScrubSettings(
        variables.secondsAsMillis("Z4_SCRUB_INTERVAL_SECONDS", usual.pauseMillis()),
        variables.bytes("Z4_SCRUB_BYTES_PER_SECOND", usual.bytesPerSecond(), 64 << 10, 16L << 30));
  }

  private static int distinctPort(
      Variables variables, String name, int fallback, Map<Integer, String> taken) {
    int port = variables.port(name, fallback);
    String other = taken.put(port, name);
    if (other != null) {
      throw new StartException(
          name + " and " + other + " are both " + port + "; each needs its own");
    }
    return port;
  }

  private static Path dataFolder(Variables variables) {
    try {
      return Path.of(Objects.requireNonNullElse(variables.text("Z4_DATA_DIR"), "z4data"))
          .toAbsolutePath();
    } catch (InvalidPathException e) {
      throw variables.bad("Z4_DATA_DIR", "a path that the locale can encode; try LANG=C.UTF-8");
    }
  }

  private static Endpoint advertised(Variables variables, int peerPort) {
    String name = "Z4_PEER_ADVERTISE_ADDR";
    String text = variables.text(name);
    Endpoint address = text == null ? new Endpoint("127.0.0.1", peerPort) : Endpoint.parse(text);
    if (address == null || address.host().matches("0\\.0\\.0\\.0|[0:]*:[0:]*")) {
      throw variables.bad(name, "the host:port at which other peers reach this one");
    }
    return address;
  }

  private static InetAddress bindAddress(Variables variables, Endpoint advertised) {
    String given = variables.text("Z4_BIND_ADDR");
    try {
      InetAddress address = InetAddress.getByName(given == null ? advertised.host() : given);
      if (given != null || address.isLoopbackAddress()) {
        return address;
      }
    } catch (UnknownHostException e) {
      // An advertised name may come to exist only once the peer runs.
      if (given != null) {
        throw variables.bad("Z4_BIND_ADDR", "an address of this machine, or 0.0.0.0 for all");
      }
    }
    return new InetSocketAddress(0).getAddress();
  }
}
