package io.z4.protocol.rpc;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.PemTrustOptions;
import io.vertx.core.net.TrustOptions;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A client's token, and whom it trusts. Immutable. A bad token or file causes an {@link
 * IllegalArgumentException}, whose message shows no token.
 */
public final class Credentials {
  private static final int MAX_FILE_BYTES = 1 << 20;
  private static final CompletableFuture<?> UP_TO_DATE = CompletableFuture.completedFuture(true);

  private final Supplier<@Nullable String> token;
  private final @Nullable TokenFile tokenFile;
  private final boolean tls;
  private final @Nullable TrustOptions trust;

  private Credentials(
      Supplier<@Nullable String> token,
      @Nullable TokenFile tokenFile,
      boolean tls,
      @Nullable TrustOptions trust) {
    this.token = token;
    this.tokenFile = tokenFile;
    this.tls = tls;
    this.trust = trust;
  }

  /** No token and no TLS. */
  public static Credentials none() {
    return new Credentials(() -> null, null, false, null);
  }

  /**
   * From variables such as {@code System.getenv()}: the first that is set of {@code Z4_AUTH_TOKEN},
   * {@code Z4_AUTH_TOKEN_FILE}, {@code Z4_READ_TOKEN} and {@code Z4_READ_TOKEN_FILE}; and TLS if
   * {@code Z4_TLS_CA} is set.
   */
  public static Credentials from(Map<String, String> variables) {
    String ca = variables.getOrDefault("Z4_TLS_CA", "").strip();
    Credentials base = ca.isEmpty() ? none() : none().withTls(Path.of(ca));
    for (String name : List.of("Z4_AUTH_TOKEN", "Z4_READ_TOKEN")) {
      String value = variables.getOrDefault(name, "");
      String file = variables.getOrDefault(name + "_FILE", "").strip();
      if (!value.isBlank()) {
        return base.withToken(value);
      } else if (!file.isEmpty()) {
        return base.withTokenFile(Path.of(file));
      }
    }
    return base;
  }

  /** If the text holds two values, as a peer's does during a rotation, the first is used. */
  public Credentials withToken(String text) {
    String value = firstValue(text);
    return withToken(() -> value);
  }

  /** {@code current} is asked at each call, and must not block. */
  public Credentials withToken(Supplier<@Nullable String> current) {
    return new Credentials(current, null, tls, trust);
  }

  /**
   * The file is read now, and again in the background at most once a second, so its token can be
   * rotated.
   */
  public Credentials withTokenFile(Path file) {
    TokenFile source = new TokenFile(() -> firstValue(read(file, "the token file")));
    return new Credentials(source::token, source, tls, trust);
  }

  /** TLS, trusting the CAs that Java trusts, unless others have been given. */
  public Credentials withTls() {
    return new Credentials(token, tokenFile, true, trust);
  }

  /** TLS, trusting only the CAs of a PEM file, which is read now. */
  public Credentials withTls(Path caFile) {
    String pem = read(caFile, "the CA file " + caFile);
    if (!pem.contains("-----BEGIN CERTIFICATE-----")) {
      throw new IllegalArgumentException(caFile + " holds no certificate in PEM");
    }
    return withTls(new PemTrustOptions().addCertValue(Buffer.buffer(pem)));
  }

  public Credentials withTls(TrustOptions trusted) {
    return new Credentials(token, tokenFile, true, trusted);
  }

  public @Nullable String token() {
    return token.get();
  }

  /** Completes once {@link #token} is fit for a call. It never fails. */
  CompletableFuture<?> refreshToken() {
    return tokenFile == null ? UP_TO_DATE : tokenFile.refresh();
  }

  public boolean usesTls() {
    return tls;
  }

  /** Null for Java's own CAs. */
  public @Nullable TrustOptions trust() {
    return trust;
  }

  private static String firstValue(String text) {
    String value = text.strip().split("\\s+", 2)[0];
    if (!value.matches("[!-~]+")) {
      throw new IllegalArgumentException("a token must be visible ASCII characters, and not empty");
    }
    return value;
  }

  private static String read(Path file, String name) {
    try (var in = Files.newInputStream(file)) {
      return Buffer.buffer(in.readNBytes(MAX_FILE_BYTES)).toString();
    } catch (IOException e) {
      // The cause is left out: it names the path, which may be a token in the wrong place.
      throw new IllegalArgumentException(name + " does not exist, or cannot be read");
    }
  }
}
