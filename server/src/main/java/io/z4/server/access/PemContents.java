package io.z4.server.access;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.PemKeyCertOptions;
import io.vertx.core.net.impl.KeyStoreHelper;
import io.z4.core.raft.StartException;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.Principal;
import java.security.PrivateKey;
import java.security.Signature;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.Base64;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509ExtendedTrustManager;
import org.jspecify.annotations.Nullable;

/**
 * What the three PEM files held at one time, checked against each other.
 *
 * @param chain begins with this peer's own certificate
 */
record PemContents(List<X509Certificate> chain, PrivateKey key, X509ExtendedTrustManager trust) {
  private static final Pattern CERTIFICATE =
      Pattern.compile("-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----");

  /** Both lists are in the order certificate, key, CA. Throws {@link StartException}. */
  static PemContents parse(List<SettingFile> files, List<String> texts) {
    List<X509Certificate> chain = certificates(files.get(0), texts.get(0));
    String expired = whyOutOfDate(chain);
    if (expired != null) {
      throw new StartException("in " + files.get(0) + ", " + expired + "; renew it");
    }
    PrivateKey key = key(files.get(1), texts.get(1), chain.get(0));
    if (key == null) {
      throw new StartException(
          files.get(1) + " is not the key of the first certificate in " + files.get(0));
    }
    List<X509Certificate> authorities = certificates(files.get(2), texts.get(2));
    try {
      PemContents contents = new PemContents(chain, key, trustManager(authorities));
      contents.trust.checkServerTrusted(contents.chainArray(), "UNKNOWN");
      return contents;
    } catch (GeneralSecurityException | IOException e) {
      Principal issuer = chain.get(0).getIssuerX500Principal();
      throw new StartException(
          "no CA in %s vouches for the certificate in %s, whose issuer is %s: %s"
              .formatted(files.get(2), files.get(0), issuer, e.getMessage()));
    }
  }

  /** Null if every certificate is valid now. */
  static @Nullable String whyOutOfDate(List<X509Certificate> chain) {
    Instant now = Instant.now();
    for (X509Certificate certificate : chain) {
      String name = "the certificate " + certificate.getSubjectX500Principal();
      if (now.isAfter(certificate.getNotAfter().toInstant())) {
        return name + " expired at " + certificate.getNotAfter().toInstant();
      } else if (now.isBefore(certificate.getNotBefore().toInstant())) {
        return name + " is not valid until " + certificate.getNotBefore().toInstant();
      }
    }
    return null;
  }

  X509Certificate[] chainArray() {
    return chain.toArray(X509Certificate[]::new);
  }

  private static List<X509Certificate> certificates(SettingFile file, String text) {
    // The file may hold the key as well, which the JDK's reader would reject.
    List<String> blocks = CERTIFICATE.matcher(text).results().map(MatchResult::group).toList();
    if (blocks.isEmpty()) {
      throw new StartException(file + " holds no certificate in PEM");
    }
    try {
      var in = new ByteArrayInputStream(String.join("\n", blocks).getBytes(UTF_8));
      return CertificateFactory.getInstance("X.509").generateCertificates(in).stream()
          .map(X509Certificate.class::cast)
          .toList();
    } catch (CertificateException e) {
      throw new StartException(file + " holds a damaged certificate: " + e.getMessage());
    }
  }

  /** Null if the key is not the certificate's. */
  private static @Nullable PrivateKey key(
      SettingFile file, String text, X509Certificate certificate) {
    try {
      String pem =
          "-----BEGIN CERTIFICATE-----\n%s\n-----END CERTIFICATE-----\n"
              .formatted(Base64.getEncoder().encodeToString(certificate.getEncoded()));
      // Vert.x needs no instance of itself for values that are not files.
      KeyStore store =
          new PemKeyCertOptions()
              .setKeyValue(Buffer.buffer(text))
              .setCertValue(Buffer.buffer(pem))
              .loadKeyStore(null);
      char[] password = KeyStoreHelper.DUMMY_PASSWORD.toCharArray();
      PrivateKey key = (PrivateKey) store.getKey(store.aliases().nextElement(), password);
      return belongTogether(key, certificate) ? key : null;
    } catch (Exception e) {
      // The cause is left out, because it could quote the key.
      throw new StartException(file + " must hold one RSA or EC key in PEM, with no password");
    }
  }

  private static boolean belongTogether(PrivateKey key, X509Certificate certificate) {
    try {
      Signature signature =
          Signature.getInstance(
              key.getAlgorithm().equals("EC") ? "SHA256withECDSA" : "SHA256withRSA");
      signature.initSign(key);
      byte[] signed = signature.sign();
      signature.initVerify(certificate.getPublicKey());
      return signature.verify(signed);
    } catch (GeneralSecurityException ofAnotherKind) {
      return false;
    }
  }

  private static X509ExtendedTrustManager trustManager(List<X509Certificate> authorities)
      throws GeneralSecurityException, IOException {
    KeyStore store = KeyStore.getInstance(KeyStore.getDefaultType());
    store.load(null, null);
    for (X509Certificate authority : authorities) {
      store.setCertificateEntry("ca" + store.size(), authority);
    }
    TrustManagerFactory factory = TrustManagerFactory.getInstance("PKIX");
    factory.init(store);
    return (X509ExtendedTrustManager) factory.getTrustManagers()[0];
  }

  @Override
  public String toString() {
    return chain.get(0).getSubjectX500Principal().toString();
  }
}
