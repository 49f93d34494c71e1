package io.z4.server.testing;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.math.BigInteger;
import java.net.InetAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.KeyStore;
import java.security.Signature;
import java.security.cert.CertificateFactory;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.Base64;
import java.util.HexFormat;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;

/** A CA for one test, which writes its certificates as PEM files. The JDK cannot make any. */
public final class Authority {
  private static final int SEQUENCE = 0x30;
  private static final byte[] ECDSA_WITH_SHA256 = der(SEQUENCE, oid("2a8648ce3d040302"));
  private static final Duration DAY = Duration.ofDays(1);

  /** The files of one peer. */
  public record Issued(Path certificate, Path key, Path ca) {
    /** For {@link Peers#one} and the like. */
    public String[] variables() {
      return new String[] {
        "Z4_TLS_CERT", "" + certificate, "Z4_TLS_KEY", "" + key, "Z4_TLS_CA", "" + ca
      };
    }
  }

  /** The CA's own certificate. */
  public final Path file;

  private final Path folder;
  private final String name;
  private final KeyPair keys = newKeys();
  private long serial;

  public Authority(Path folder, String name) {
    this.folder = folder;
    this.name = name;
    byte[] isCa = extension("551d13", der(SEQUENCE, der(1, new byte[] {-1})));
    file = write(name + ".pem", "CERTIFICATE", sign(name, keys, Instant.now().plus(DAY), isCa));
  }

  /** For localhost and 127.0.0.1. The same {@code subject} again renews the same files. */
  public Issued issue(String subject) {
    return issue(subject, Instant.now().plus(DAY), "localhost", "127.0.0.1");
  }

  /** {@code hosts} are DNS names or IPv4 addresses. */
  public Issued issue(String subject, Instant end, String... hosts) {
    byte[][] names = new byte[hosts.length][];
    for (int i = 0; i < hosts.length; i++) {
      String host = hosts[i];
      names[i] =
          host.matches("[0-9.]+")
              ? der(0x87, sure(() -> InetAddress.getByName(host).getAddress()))
              : der(0x82, host.getBytes(US_ASCII));
    }
    KeyPair own = newKeys();
    byte[] certificate = sign(subject, own, end, extension("551d11", der(SEQUENCE, names)));
    return new Issued(
        write(subject + ".pem", "CERTIFICATE", certificate),
        write(subject + ".key", "PRIVATE KEY", own.getPrivate().getEncoded()),
        file);
  }

  /** A store that holds this CA alone. */
  public KeyStore trustStore() {
    return sure(
        () -> {
          KeyStore store = KeyStore.getInstance("PKCS12");
          store.load(null, null);
          try (var in = Files.newInputStream(file)) {
            store.setCertificateEntry(
                name, CertificateFactory.getInstance("X.509").generateCertificate(in));
          }
          return store;
        });
  }

  /** For a client that trusts this CA alone, and has no certificate. */
  public SSLContext clientContext() {
    return sure(
        () -> {
          TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
          trust.init(trustStore());
          SSLContext context = SSLContext.getInstance("TLS");
          context.init(null, trust.getTrustManagers(), null);
          return context;
        });
  }

  private byte[] sign(String subject, KeyPair of, Instant end, byte[] extension) {
    byte[] body =
        der(
            SEQUENCE,
            der(0xA0, der(2, new byte[] {2})),
            der(2, BigInteger.valueOf(++serial).toByteArray()),
            ECDSA_WITH_SHA256,
            commonName(name),
            der(SEQUENCE, time(Instant.now().minus(DAY.multipliedBy(2))), time(end)),
            commonName(subject),
            of.getPublic().getEncoded(),
            der(0xA3, der(SEQUENCE, extension)));
    return sure(
        () -> {
          Signature signature = Signature.getInstance("SHA256withECDSA");
          signature.initSign(keys.getPrivate());
          signature.update(body);
          return der(SEQUENCE, body, ECDSA_WITH_SHA256, der(3, new byte[1], signature.sign()));
        });
  }

  private Path write(String fileName, String label, byte[] bytes) {
    String text = Base64.getMimeEncoder(64, new byte[] {'\n'}).encodeToString(bytes);
    String pem = "-----BEGIN " + label + "-----\n" + text + "\n-----END " + label + "-----\n";
    return sure(() -> Files.writeString(folder.resolve(fileName), pem));
  }

  private static KeyPair newKeys() {
    KeyPairGenerator generator = sure(() -> KeyPairGenerator.getInstance("EC"));
    generator.initialize(256);
    return generator.generateKeyPair();
  }

  private static byte[] commonName(String name) {
    return der(
        SEQUENCE, der(0x31, der(SEQUENCE, oid("550403"), der(0x0C, name.getBytes(US_ASCII)))));
  }

  private static byte[] time(Instant instant) {
    DateTimeFormatter form = DateTimeFormatter.ofPattern("yyMMddHHmmss'Z'");
    return der(0x17, form.format(instant.atOffset(ZoneOffset.UTC)).getBytes(US_ASCII));
  }

  private static byte[] extension(String id, byte[] value) {
    return der(SEQUENCE, oid(id), der(4, value));
  }

  private static byte[] oid(String hex) {
    return der(6, HexFormat.of().parseHex(hex));
  }

  private static byte[] der(int tag, byte[]... parts) {
    ByteArrayOutputStream content = new ByteArrayOutputStream();
    for (byte[] part : parts) {
      content.writeBytes(part);
    }
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    out.write(tag);
    if (content.size() > 0xFF) {
      out.write(0x82);
      out.write(content.size() >> 8);
    } else if (content.size() > 0x7F) {
      out.write(0x81);
    }
    out.write(content.size());
    out.writeBytes(content.toByteArray());
    return out.toByteArray();
  }

  private interface Step<T> {
    T run() throws IOException, GeneralSecurityException;
  }

  private static <T> T sure(Step<T> step) {
    try {
      return step.run();
    } catch (IOException | GeneralSecurityException e) {
      throw new IllegalStateException(e);
    }
  }
}
