package io.z4.protocol.rpc;

import io.netty.handler.ssl.NotSslRecordException;
import java.net.UnknownHostException;
import java.nio.channels.ClosedChannelException;
import java.security.cert.CertPathBuilderException;
import java.security.cert.CertificateException;
import java.security.cert.CertificateExpiredException;
import java.security.cert.CertificateNotYetValidException;
import javax.net.ssl.SSLException;

/** Explains to a user why a connection failed. */
public final class Unreachable {
  private Unreachable() {}

  public static String why(Throwable failure, boolean tls) {
    Throwable root = failure;
    while (root.getCause() != null) {
      root = root.getCause();
    }
    String message = String.valueOf(root.getMessage());
    if (failure instanceof UnknownHostException) {
      return "the name is unknown";
    } else if (root instanceof CertificateExpiredException) {
      return "its certificate has expired (" + message + ")";
    } else if (root instanceof CertificateNotYetValidException) {
      return "its certificate is not valid yet (" + message + ")";
    } else if (root instanceof CertPathBuilderException || message.contains("trust anchors")) {
      return "its certificate is not from a trusted CA; give the cluster's (Z4_TLS_CA)";
    } else if (root instanceof CertificateException) {
      return message.startsWith("No ")
          ? "its certificate is for another host: " + message
          : message;
    } else if (root instanceof NotSslRecordException) {
      return "it does not speak TLS";
    } else if (root instanceof ClosedChannelException
        || message.matches("Connection (was closed|reset).*")) {
      return "it hung up; " + (tls ? "does it speak TLS?" : "does it need TLS (Z4_TLS_CA)?");
    } else if (failure instanceof SSLException) {
      return "TLS failed: " + message;
    }
    return String.valueOf(failure.getMessage()).split(":", 2)[0];
  }
}
