package io.z4.server.access;

import java.net.Socket;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.function.Supplier;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.X509ExtendedTrustManager;

/** Checks another peer's certificate against the newest CA file, and explains each refusal. */
final class CurrentTrust extends X509ExtendedTrustManager {
  private interface Check {
    void run(X509ExtendedTrustManager trust) throws CertificateException;
  }

  private final Supplier<PemContents> newest;

  CurrentTrust(Supplier<PemContents> newest) {
    this.newest = newest;
  }

  /** The exception has no cause, because callers report the message of the innermost one. */
  @SuppressWarnings("UnusedException")
  private void check(X509Certificate[] chain, Check check) throws CertificateException {
    String outOfDate = PemContents.whyOutOfDate(List.of(chain[0]));
    if (outOfDate != null) {
      throw new CertificateException(outOfDate);
    }
    try {
      check.run(newest.get().trust());
    } catch (CertificateException e) {
      String why = String.valueOf(e.getMessage());
      if (why.contains("PKIX path building") || why.contains("trust anchors")) {
        why = "its issuer " + chain[0].getIssuerX500Principal() + " is not in Z4_TLS_CA";
      }
      throw new CertificateException(
          "the certificate " + chain[0].getSubjectX500Principal() + " is refused: " + why);
    }
  }

  @Override
  public void checkClientTrusted(X509Certificate[] chain, String type) throws CertificateException {
    check(chain, trust -> trust.checkClientTrusted(chain, type));
  }

  @Override
  public void checkClientTrusted(X509Certificate[] chain, String type, Socket socket)
      throws CertificateException {
    check(chain, trust -> trust.checkClientTrusted(chain, type, socket));
  }

  @Override
  public void checkClientTrusted(X509Certificate[] chain, String type, SSLEngine engine)
      throws CertificateException {
    check(chain, trust -> trust.checkClientTrusted(chain, type, engine));
  }

  @Override
  public void checkServerTrusted(X509Certificate[] chain, String type) throws CertificateException {
    check(chain, trust -> trust.checkServerTrusted(chain, type));
  }

  @Override
  public void checkServerTrusted(X509Certificate[] chain, String type, Socket socket)
      throws CertificateException {
    check(chain, trust -> trust.checkServerTrusted(chain, type, socket));
  }

  @Override
  public void checkServerTrusted(X509Certificate[] chain, String type, SSLEngine engine)
      throws CertificateException {
    check(chain, trust -> trust.checkServerTrusted(chain, type, engine));
  }

  /** Names no CA, so that a peer of another CA still sends its certificate and gets a reason. */
  @Override
  public X509Certificate[] getAcceptedIssuers() {
    return new X509Certificate[0];
  }
}
