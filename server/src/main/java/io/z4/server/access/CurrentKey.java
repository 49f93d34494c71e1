package io.z4.server.access;

import java.net.Socket;
import java.security.Principal;
import java.security.PrivateKey;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.function.Supplier;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.X509ExtendedKeyManager;
import org.jspecify.annotations.Nullable;

/**
 * Gives each TLS handshake the newest certificate. A handshake asks for the key and the chain one
 * after the other, so an alias stands for one pair, and the pair before a renewal is kept too.
 * Thread-safe.
 */
final class CurrentKey extends X509ExtendedKeyManager {
  private final Supplier<PemContents> newest;
  private PemContents current;
  private PemContents previous;
  private int renewals;

  CurrentKey(Supplier<PemContents> newest) {
    this.newest = newest;
    current = newest.get();
    previous = current;
  }

  private synchronized @Nullable String choose(String... keyTypes) {
    PemContents now = newest.get();
    if (!now.equals(current)) {
      previous = current;
      current = now;
      renewals++;
    }
    return List.of(keyTypes).contains(now.key().getAlgorithm()) ? "" + renewals : null;
  }

  private synchronized PemContents contentsFor(String alias) {
    return alias.equals("" + renewals) ? current : previous;
  }

  @Override
  public X509Certificate[] getCertificateChain(String alias) {
    return contentsFor(alias).chainArray();
  }

  @Override
  public PrivateKey getPrivateKey(String alias) {
    return contentsFor(alias).key();
  }

  @Override
  public @Nullable String chooseEngineServerAlias(
      String type, Principal[] issuers, SSLEngine engine) {
    return choose(type);
  }

  @Override
  public @Nullable String chooseServerAlias(String type, Principal[] issuers, Socket socket) {
    return choose(type);
  }

  @Override
  public @Nullable String chooseClientAlias(String[] types, Principal[] issuers, Socket socket) {
    return choose(types);
  }

  @Override
  public String[] getServerAliases(String type, Principal[] issuers) {
    String alias = choose(type);
    return alias == null ? new String[0] : new String[] {alias};
  }

  @Override
  public String[] getClientAliases(String type, Principal[] issuers) {
    return getServerAliases(type, issuers);
  }
}
