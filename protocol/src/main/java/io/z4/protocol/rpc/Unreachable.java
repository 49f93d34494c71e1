package io.z4.protocol.rpc;

import io.netty.handler.ssl.NotSslRecordException;
import java.net.UnknownHostException;
import java.nio.channels.ClosedChannelException;
import java.security.cert.CertPathBuilderException;
import java.security.cert.CertificateException;
import java.security.cert.CertificateExpiredException;
import java.security.cert.CertificateNotYetValidException;
import javax.net.ssl.SSLException;

/** Words the failure of a connection. */
public final class Unreachable {
  private Unreachable() {}

  public static String why(Throwable failure, boolean tls) {
    Throwable root = failure;
    while (root.getCause() != null) {
      root = root.getCause();
    }
    String said = String.valueOf(root.getMessage());
    if (failure instanceof UnknownHostException) {
      return "the name is unknown";
    } else if (root instanceof CertificateExpiredException) {
      return "its certificate has expired (" + said + ")";
    } else if (root instanceof CertificateNotYetValidException) {
      return "its certificate is not valid yet (" + said + ")";
    } else if (root instanceof CertPathBuilderException || said.contains("trust anchors")) {
      return "its certificate is not from a trusted CA; give the cluster's (Z4_TLS_CA)";
    } else if (root instanceof CertificateException) {
      return said.startsWith("No ") ? "its certificate is for another host: " + said : said;
    } else if (root instanceof NotSslRecordException) {
      return "it does not speak TLS";
    } else if (root instanceof ClosedChannelException
        || said.matches("Connection (was closed|reset).*")) {
      return "it hung up; " + (tls ? "does it speak TLS?" : "does it need TLS (Z4_TLS_CA)?");
    } else if (failure instanceof SSLException) {
      return "TLS failed: " + said;
    }
    return String.valueOf(failure.getMessage()).split(":", 2)[0];
  }
}
