package io.z4.server.access;

import io.vertx.core.net.JdkSSLEngineOptions;
import io.vertx.core.net.NetServerOptions;
import io.z4.core.raft.handshake.PeerAccess;
import io.z4.protocol.rpc.Credentials;
import org.jspecify.annotations.Nullable;

/**
 * The tokens, cluster secret and certificates that protect a peer's ports. Thread-safe.
 *
 * @param certificates null if TLS is off
 */
public record Access(
    Tokens tokens, @Nullable Secret clusterSecret, @Nullable Certificates certificates) {

  public boolean usesTls() {
    return certificates != null;
  }

  /**
   * Makes a server speak only TLS, with renewals, if there are certificates. HTTP/2 also needs
   * {@code setUseAlpn}.
   */
  public <T extends NetServerOptions> T secure(T options) {
    if (certificates != null) {
      options.setSsl(true).setKeyCertOptions(certificates.keyOptions());
      // A handshake's cryptography is slow, and would block the event loop.
      options.setSslEngineOptions(new JdkSSLEngineOptions().setUseWorkerThread(true));
    }
    return options;
  }

  public PeerAccess betweenPeers() {
    return new PeerAccess(
        clusterSecret == null ? null : clusterSecret::values,
        certificates == null ? null : certificates::newPeerContext);
  }

  /** The credentials with which this peer calls the gRPC ports of others. */
  public Credentials asClient() {
    Credentials own = Credentials.none().withToken(tokens::own);
    return certificates == null ? own : own.withTls(certificates.trustOptions());
  }

  /** Reloads the files that have changed. It blocks, and only one thread may call it. */
  public void refresh() {
    tokens.refresh();
    if (clusterSecret != null) {
      clusterSecret.refresh();
    }
    if (certificates != null) {
      certificates.refresh();
    }
  }
}
