package io.z4.server.access;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.vertx.core.Vertx;
import io.vertx.core.net.NetServerOptions;
import io.z4.core.raft.StartException;
import io.z4.server.config.PeerSettings;
import io.z4.server.testing.Authority;
import java.io.IOException;
import java.math.BigInteger;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class AccessTest {
  @TempDir Path folder;

  private static PeerSettings settings(String... variables) {
    Map<String, String> environment = new HashMap<>();
    for (int i = 0; i < variables.length; i += 2) {
      environment.put(variables[i], variables[i + 1]);
    }
    return PeerSettings.from(environment);
  }

  @Test
  void aRotationThatMakesBothTokensOneIsWarnedOf() throws IOException {
    Path file = Files.writeString(folder.resolve("token"), "hush-full");
    PeerSettings settings =
        settings("Z4_AUTH_TOKEN_FILE", file.toString(), "Z4_READ_TOKEN", "hush-read");
    assertThat(settings.warnings()).isEmpty();

    Files.writeString(file, "hush-read");
    settings.access().refresh();

    assertThat(settings.warnings()).singleElement().asString().contains("may only read");
  }

  @Test
  void withNoTokenEveryoneHasFullAccess() {
    assertThat(settings().access().tokens().levelOf(null)).isEqualTo(AccessLevel.FULL);
  }

  @ParameterizedTest
  @CsvSource({
    "Bearer hush-old,FULL",
    "bearer  hush-new,FULL",
    "Bearer hush-read,READ",
    "Bearer hush-ol,NONE",
    "Bearer hush-old hush-new,NONE",
    "'Bearer ',NONE",
    "hush-old,NONE",
    ",NONE"
  })
  void aHeaderGrantsTheLevelOfItsToken(String header, AccessLevel level) {
    PeerSettings settings =
        settings("Z4_AUTH_TOKEN", "hush-old hush-new", "Z4_READ_TOKEN", "hush-read");

    assertThat(settings.access().tokens().levelOf(header)).isEqualTo(level);
    assertThat(settings.toString()).doesNotContain("hush");
  }

  @ParameterizedTest
  @CsvSource({
    "Z4_READ_TOKEN,hush,Z4_AUTH_TOKEN,''",
    "Z4_READ_TOKEN,hush,Z4_AUTH_TOKEN,hush",
    "Z4_AUTH_TOKEN,hush1 hush2 hush3,Z4_READ_TOKEN,''",
    "Z4_CLUSTER_SECRET,hushé,Z4_READ_TOKEN,''",
    "Z4_AUTH_TOKEN_FILE,hush,Z4_AUTH_TOKEN,''",
    "Z4_AUTH_TOKEN_FILE,hush,Z4_AUTH_TOKEN,hush",
    "Z4_TLS_KEY,'',Z4_TLS_CERT,hush"
  })
  void aBadSecretIsNamedAndNotShown(String name, String value, String other, String otherValue) {
    assertThatThrownBy(() -> settings(name, value, other, otherValue))
        .isInstanceOf(StartException.class)
        .hasMessageContaining(name)
        .hasMessageNotContaining("hush");
  }

  @Test
  void aTokenFollowsItsFileAndOutlastsAnEmptyOne() throws IOException {
    Path file = Files.writeString(folder.resolve("token"), "old\n");
    Access access = settings("Z4_AUTH_TOKEN_FILE", file.toString()).access();

    Files.writeString(file, "");
    access.refresh();
    assertThat(access.tokens().levelOf("Bearer old")).isEqualTo(AccessLevel.FULL);
    assertThat(access.tokens().levelOf(null)).isEqualTo(AccessLevel.NONE);

    Files.writeString(file, "new\nnewer\n");
    access.refresh();
    assertThat(access.tokens().levelOf("Bearer old")).isEqualTo(AccessLevel.NONE);
    assertThat(access.tokens().levelOf("Bearer newer")).isEqualTo(AccessLevel.FULL);
    assertThat(access.tokens().own()).isEqualTo("new");
  }

  @Test
  void certificatesThatCannotWorkAreNamedAtTheStart() {
    Authority ca = new Authority(folder, "ca");
    Authority.Issued good = ca.issue("good");
    Authority.Issued old = ca.issue("old", Instant.now().minusSeconds(60), "localhost");
    Authority.Issued foreign = new Authority(folder, "other-ca").issue("foreign");

    assertRefused(old.certificate(), old.key(), ca, "old.pem .*CN=old expired at 20");
    assertRefused(good.certificate(), old.key(), ca, "old.key .* is not the key of .*good.pem");
    assertRefused(foreign.certificate(), foreign.key(), ca, "no CA in .*issuer is CN=other-ca");
    assertRefused(good.key(), good.key(), ca, "good.key .* holds no certificate");
    assertRefused(good.certificate(), ca.file, ca, "Z4_TLS_KEY. must hold one RSA or EC key");
  }

  @ParameterizedTest
  @CsvSource({
    "z4-0.Peers.test,true",
    "a.b.peers.test,false",
    "peers.test,false",
    "ONE.test,true",
    "192.0.2.1,true",
    "192.0.2.10,false",
    "[2001:db8::1],false"
  })
  void aPeerWarnsUnlessItsCertificateNamesItsHost(String host, boolean named) {
    Authority.Issued files =
        new Authority(folder, "ca")
            .issue("peer", Instant.now().plusSeconds(60), "*.peers.test", "one.test", "192.0.2.1");
    List<String> variables = new ArrayList<>(List.of(files.variables()));
    variables.addAll(
        List.of(
            "Z4_PEER_ID", "a", "Z4_BIND_ADDR", "127.0.0.1", "Z4_PEER_ADVERTISE_ADDR", host + ":1"));

    assertThat(settings(variables.toArray(String[]::new)).warnings()).hasSize(named ? 0 : 1);
  }

  private static void assertRefused(Path certificate, Path key, Authority ca, String pattern) {
    assertThatThrownBy(() -> settings(new Authority.Issued(certificate, key, ca.file).variables()))
        .isInstanceOf(StartException.class)
        .hasMessageFindingMatch(pattern);
  }

  @Test
  void aServerTakesUpARenewalOnceBothFilesAreThere() throws IOException {
    Authority ca = new Authority(folder, "ca");
    Authority.Issued files = ca.issue("peer");
    Access access = settings(files.variables()).access();
    Vertx vertx = Vertx.vertx();
    try {
      int port =
          vertx
              .createNetServer(access.secure(new NetServerOptions()))
              .connectHandler(socket -> socket.exceptionHandler(failure -> {}))
              .listen(0, "127.0.0.1")
              .await()
              .actualPort();
      BigInteger first = serialAt(port, ca);
      Authority.Issued next = ca.issue("next");

      Files.write(files.certificate(), Files.readAllBytes(next.certificate()));
      access.refresh();
      assertThat(serialAt(port, ca)).isEqualTo(first);

      Files.write(files.key(), Files.readAllBytes(next.key()));
      access.refresh();
      assertThat(serialAt(port, ca)).isGreaterThan(first);
    } finally {
      vertx.close().await();
    }
  }

  private static BigInteger serialAt(int port, Authority ca) throws IOException {
    try (var socket =
        (SSLSocket) ca.clientContext().getSocketFactory().createSocket("127.0.0.1", port)) {
      return ((X509Certificate) socket.getSession().getPeerCertificates()[0]).getSerialNumber();
    }
  }
}
