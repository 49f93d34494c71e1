package io.z4.core.raft.handshake;

import java.util.List;
import java.util.function.Supplier;
import javax.net.ssl.SSLContext;
import org.jspecify.annotations.Nullable;

/**
 * The credentials with which peers authenticate each other. Both suppliers are asked for each
 * connection, on any thread.
 *
 * @param secrets the one or two values of the cluster secret; null if there is none
 * @param tls null if TLS is off
 */
public record PeerAccess(
    @Nullable Supplier<List<byte[]>> secrets, @Nullable Supplier<SSLContext> tls) {
  public static final PeerAccess OPEN = new PeerAccess(null, null);

  public boolean isOpen() {
    return secrets == null && tls == null;
  }
}
