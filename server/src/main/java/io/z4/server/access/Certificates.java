package io.z4.server.access;

import io.vertx.core.net.KeyCertOptions;
import io.vertx.core.net.TrustOptions;
import io.z4.core.raft.StartException;
import java.security.GeneralSecurityException;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import javax.net.ssl.KeyManager;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.TrustManager;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * This peer's certificate and key, and the CAs that it trusts. The files may be replaced at any
 * time: each handshake uses their newest valid contents. Thread-safe.
 */
public final class Certificates {
  private static final Logger LOG = LoggerFactory.getLogger(Certificates.class);
  private static final int MAX_SESSIONS = 1024;
  private static final Duration REMINDER_INTERVAL = Duration.ofHours(1);

  /** Renewal is overdue in the last tenth of a certificate's lifetime. */
  private static final int OVERDUE_LIFETIME_DIVISOR = 10;

  private final SettingFile certificateFile;
  private final FileBackedValue<PemContents> contents;
  private final CurrentKey key;
  private final CurrentTrust trust;
  private final SSLContext serverContext;
  private Instant nextReminder = Instant.MIN;

  /** Throws {@link StartException} if the files are bad, or do not belong together. */
  public Certificates(SettingFile certificateFile, SettingFile keyFile, SettingFile caFile) {
    this.certificateFile = certificateFile;
    List<SettingFile> files = List.of(certificateFile, keyFile, caFile);
    contents = new FileBackedValue<>(files, texts -> PemContents.parse(files, texts));
    key = new CurrentKey(contents::get);
    trust = new CurrentTrust(contents::get);
    serverContext = newPeerContext();
    serverContext.getServerSessionContext().setSessionCacheSize(MAX_SESSIONS);
  }

  public X509Certificate own() {
    return contents.get().chain().get(0);
  }

  /** Whether the certificate's key usage lets this peer present it when it calls others. */
  public boolean isAlsoForClients() {
    PemContents current = contents.get();
    try {
      current.trust().checkClientTrusted(current.chainArray(), "UNKNOWN");
      return true;
    } catch (CertificateException e) {
      // An expired certificate fails this check too, but has a warning of its own.
      return PemContents.whyOutOfDate(current.chain()) != null;
    }
  }

  /** Returns an engine for a socket that starts in plain text and switches to TLS. */
  public SSLEngine newServerEngine() {
    SSLEngine engine = serverContext.createSSLEngine();
    engine.setUseClientMode(false);
    engine.setEnabledProtocols(new String[] {"TLSv1.3", "TLSv1.2"});
    return engine;
  }

  /** Each connection between peers gets a new context, so none resumes a session unchecked. */
  SSLContext newPeerContext() {
    try {
      SSLContext context = SSLContext.getInstance("TLSv1.3");
      context.init(new KeyManager[] {key}, new TrustManager[] {trust}, null);
      return context;
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException("this Java has no TLS 1.3", e);
    }
  }

  /** The CAs that this peer trusts when it calls other peers. */
  TrustOptions trustOptions() {
    return TrustOptions.wrap(trust);
  }

  KeyCertOptions keyOptions() {
    return KeyCertOptions.wrap(key);
  }

  void refresh() {
    contents.refresh();
    Instant now = Instant.now();
    Instant end = own().getNotAfter().toInstant();
    Duration life = Duration.between(own().getNotBefore().toInstant(), end);
    if (now.isAfter(end.minus(life.dividedBy(OVERDUE_LIFETIME_DIVISOR)))
        && now.isAfter(nextReminder)) {
      boolean expired = now.isAfter(end);
      nextReminder =
          expired || now.plus(REMINDER_INTERVAL).isBefore(end) ? now.plus(REMINDER_INTERVAL) : end;
      String verb = expired ? "expired" : "expires";
      LOG.warn("The certificate in {} {} at {}; renew it", certificateFile, verb, end);
    }
  }

  @Override
  public String toString() {
    return certificateFile.toString();
  }
}
