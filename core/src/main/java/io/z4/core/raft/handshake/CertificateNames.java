package io.z4.core.raft.handshake;

import java.net.InetAddress;
import java.net.UnknownHostException;
import java.security.cert.CertificateParsingException;
import java.security.cert.X509Certificate;
import java.util.Collection;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Matches hosts with a certificate's alternative names. The JDK does so only for servers. */
public final class CertificateNames {
  private static final Integer DNS = 2;
  private static final Integer IP = 7;

  private CertificateNames() {}

  /** Returns null if the certificate names the host, or else a message with its names. */
  public static @Nullable String mismatch(X509Certificate certificate, String host) {
    List<List<?>> names = names(certificate);
    if (names.stream().anyMatch(name -> matches(name.get(0), (String) name.get(1), host))) {
      return null;
    }
    List<String> shown = names.stream().map(name -> (String) name.get(1)).toList();
    return "the certificate %s is for %s, and not for %s"
        .formatted(certificate.getSubjectX500Principal(), shown, host);
  }

  private static List<List<?>> names(X509Certificate certificate) {
    try {
      Collection<List<?>> all = certificate.getSubjectAlternativeNames();
      return all == null
          ? List.of()
          : all.stream().filter(name -> DNS.equals(name.get(0)) || IP.equals(name.get(0))).toList();
    } catch (CertificateParsingException e) {
      return List.of();
    }
  }

  private static boolean matches(Object kind, String name, String host) {
    boolean isIpv6 = host.contains(":");
    if (isIpv6 || host.matches("[0-9.]+")) {
      return IP.equals(kind) && (isIpv6 ? sameIpv6(name, host) : name.equals(host));
    }
    int dot = host.indexOf('.');
    return DNS.equals(kind)
        && (name.equalsIgnoreCase(host)
            || (dot > 0 && name.equalsIgnoreCase("*" + host.substring(dot))));
  }

  /** The brackets make the JDK parse each as an address, and never look it up in DNS. */
  private static boolean sameIpv6(String name, String host) {
    try {
      return InetAddress.getByName("[" + name + "]")
          .equals(InetAddress.getByName("[" + host + "]"));
    } catch (UnknownHostException notIpv6) {
      return false;
    }
  }
}
