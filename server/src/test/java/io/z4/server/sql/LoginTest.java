package io.z4.server.sql;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import com.mysql.cj.jdbc.JdbcConnection;
import io.z4.server.access.UnauthenticatedConnections;
import io.z4.server.testing.Authority;
import io.z4.server.testing.Peers;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Tokens and TLS on the SQL port. */
class LoginTest {
  @RegisterExtension static final Peers PEERS = Peers.shared();

  private static final String[] TOKENS = {
    "Z4_AUTH_TOKEN", "hush-full hush-next", "Z4_READ_TOKEN", "hush-read"
  };

  private static Authority ca;
  private static TestPeer plain;
  private static TestPeer secure;

  @BeforeAll
  static void start() {
    ca = new Authority(PEERS.folder(), "ca");
    plain = PEERS.one(TOKENS);
    secure = PEERS.create(ca.issue("peer").variables()).set(TOKENS);
    secure.set("Z4_BOOTSTRAP_CLUSTER", "true").start().awaitHealthy();
  }

  private static int errorCode(ThrowingCallable login) {
    SQLException refusal = catchThrowableOfType(SQLException.class, login);
    assertThat((Throwable) refusal).hasMessageNotContaining("hush");
    return refusal.getErrorCode();
  }

  private static Programs.Output mysql(TestPeer peer, String... arguments) {
    Programs.need("mysql");
    return Programs.run(
        "SELECT 6 * 7",
        Stream.concat(
                Stream.of("mysql", "--no-defaults", "-N", "-h127.0.0.1", "-P" + peer.sqlPort),
                Stream.of(arguments))
            .toArray(String[]::new));
  }

  private static String verifying(Authority trusted) throws IOException, GeneralSecurityException {
    Path store = Files.createTempFile(PEERS.folder(), "trust", ".p12");
    try (var out = Files.newOutputStream(store)) {
      trusted.trustStore().store(out, "example".toCharArray());
    }
    return "&sslMode=VERIFY_IDENTITY&trustCertificateKeyStorePassword=example"
        + "&trustCertificateKeyStoreUrl="
        + store.toUri();
  }

  @ParameterizedTest
  @ValueSource(strings = {"mysql_native_password", "caching_sha2_password"})
  void eitherTokenIsThePasswordByEitherMethod(String method) throws SQLException {
    String connectorJ = "&defaultAuthenticationPlugin=" + method + "&password=";
    for (String token : List.of("hush-full", "hush-next", "hush-read")) {
      assertThat(mysql(plain, "--default-auth=" + method, "-p" + token).out()).isEqualTo("42\n");
      try (Sql sql = new Sql(plain.sqlPort, connectorJ + token)) {
        assertThat(sql.rows("SHOW VARIABLES")).isNotEmpty().noneMatch(row -> row.contains("hush"));
      }
    }
    for (String wrong : List.of("hush-ful", "")) {
      assertThat(mysql(plain, "--default-auth=" + method, "--password=" + wrong).err())
          .contains("ERROR 1045 (28000)");
      assertThat(errorCode(() -> new Sql(plain.sqlPort, connectorJ + wrong))).isEqualTo(1045);
    }
  }

  @Test
  void aChangeOfUserNeedsATokenToo() throws SQLException {
    try (Sql sql = new Sql(plain.sqlPort, "&password=hush-read")) {
      JdbcConnection connection = sql.connection.unwrap(JdbcConnection.class);
      connection.changeUser("ann", "hush-full");
      assertThat(sql.row("SELECT USER()")).startsWith("ann@");

      assertThat(errorCode(() -> connection.changeUser("eve", "wrong"))).isEqualTo(1045);
      assertThat(connection.isValid(5)).isFalse();
    }
  }

  @Test
  void theCliUpgradesToTlsAndIsRefusedWithout() {
    String verify = "--ssl-verify-server-cert";
    Path otherCa = new Authority(PEERS.folder(), "cli-other").file;

    assertThat(mysql(secure, "-phush-read", "--ssl-ca=" + ca.file, verify).out()).isEqualTo("42\n");
    assertThat(mysql(secure, "-pwrong", "--ssl-ca=" + ca.file).err()).contains("ERROR 1045");
    assertThat(mysql(secure, "-phush-read", "--skip-ssl").err()).contains("ERROR 3159");
    assertThat(mysql(secure, "-phush-read", "--ssl-ca=" + otherCa, verify).err())
        .contains("ERROR 2026");
  }

  @Test
  void driversUpgradeToTlsAndAreRefusedWithout() throws Exception {
    String token = "&password=hush-read";
    try (Sql sql = new Sql(secure.sqlPort, token + verifying(ca))) {
      assertThat(sql.row("SHOW STATUS LIKE 'Ssl_cipher'")).contains("TLS_");
      assertThat(sql.row("SELECT @@have_ssl")).isEqualTo("YES");
    }
    String mariaDb = "jdbc:mariadb://127.0.0.1:%d/z4?sslMode=verify-full&serverSslCert=%s";
    try (var connection =
        DriverManager.getConnection(mariaDb.formatted(secure.sqlPort, ca.file), "a", "hush-read")) {
      assertThat(connection.isValid(5)).isTrue();
    }
    assertThat(errorCode(() -> new Sql(secure.sqlPort, token + "&sslMode=DISABLED")))
        .isEqualTo(3159);
    String distrusting = verifying(new Authority(PEERS.folder(), "other"));
    assertThat(
            (Throwable)
                catchThrowableOfType(
                    SQLException.class, () -> new Sql(secure.sqlPort, token + distrusting)))
        .hasStackTraceContaining("SSLHandshakeException");
  }

  @Test
  void strangersTakeNoSessionsAndCrowdNobodyOut() throws IOException, SQLException {
    List<RawClient> strangers = new ArrayList<>();
    try (Sql before = new Sql(plain.sqlPort, "&password=hush-read")) {
      while (strangers.size() <= UnauthenticatedConnections.MAX_CONNECTIONS) {
        strangers.add(new RawClient(plain));
      }
      strangers.get(0).socket.setSoTimeout(1000 * UnauthenticatedConnections.SECONDS / 2);
      strangers.get(0).awaitClose();
      try (Sql newcomer = new Sql(plain.sqlPort, "&password=hush-read")) {
        assertThat(newcomer.status("Threads_connected")).isLessThan(10);
        assertThat(before.row("SELECT 1")).isEqualTo("1");
      }
    } finally {
      for (RawClient stranger : strangers) {
        stranger.close();
      }
    }
  }
}
