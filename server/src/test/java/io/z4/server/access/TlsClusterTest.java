package io.z4.server.access;

import static io.z4.server.testing.Client.code;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.grpc.Status;
import io.z4.protocol.Task;
import io.z4.protocol.Z4Exception;
import io.z4.protocol.client.Z4Client;
import io.z4.protocol.rpc.Credentials;
import io.z4.server.testing.Authority;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import io.z4.server.testing.Warnings;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.time.Duration;
import java.time.Instant;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class TlsClusterTest {
  @RegisterExtension final Peers peers = Peers.inProcess();
  @RegisterExtension final Warnings warnings = new Warnings();
  private final Authority ca = new Authority(peers.folder(), "ca");

  private TestPeer guarded(Authority.Issued files) {
    return peers
        .create(files.variables())
        .set("Z4_AUTH_TOKEN", "hush-token", "Z4_CLUSTER_SECRET", "hush-secret");
  }

  private TestPeer founder(Authority.Issued files) {
    return guarded(files).set("Z4_BOOTSTRAP_CLUSTER", "true").start().awaitHealthy();
  }

  private static void refused(String address, Credentials credentials, String words) {
    try (Z4Client client = Z4Client.connect(address, Duration.ofMillis(1), credentials)) {
      assertThatThrownBy(() -> client.push("q", new byte[1]))
          .isInstanceOf(Z4Exception.class)
          .hasMessageContaining(words);
    }
  }

  @Test
  void peersJoinForwardAndReadOverTls() throws SQLException {
    TestPeer leader = founder(ca.issue("one"));
    TestPeer follower =
        guarded(ca.issue("two")).set("Z4_JOIN", leader.address()).start().awaitHealthy();

    Task task = follower.client().push("q", "x".repeat(1_000_000));
    assertThat(follower.client().consume("q").next().getPayload()).isEqualTo(task.getPayload());
    String url = "jdbc:mysql://127.0.0.1:" + follower.sqlPort + "/z4?sslMode=REQUIRED";
    try (var sql = DriverManager.getConnection(url, "any", "hush-token");
        var rows = sql.createStatement().executeQuery("SELECT payload FROM tasks")) {
      assertThat(rows.next()).isTrue();
      assertThat(rows.getBytes(1)).hasSize(1_000_000);
    }
    Credentials credentials = Credentials.from(Map.of("Z4_TLS_CA", ca.file.toString()));
    try (Z4Client client =
            Z4Client.connect(follower.address(), credentials.withToken("hush-token"));
        Client plain = new Client(leader.grpcPort)) {
      assertThat(client.get("q", client.push("q", new byte[7])).getPayload()).hasSize(7);
      assertThat(code(plain::info)).isEqualTo(Status.Code.UNAVAILABLE);
    }
    assertThat(warnings.text()).doesNotContain("hush", "Refused", "Cannot talk");
  }

  @Test
  void theJavaClientSaysWhyItIsRefused() {
    TestPeer peer = founder(ca.issue("one"));
    Credentials trusting = Credentials.none().withTls(ca.file);
    Path otherCa = new Authority(peers.folder(), "other").file;

    refused(peer.address(), trusting, "needs a token");
    refused(peer.address(), trusting.withToken("wrong"), "the token is wrong");
    refused(peer.address(), Credentials.none(), "does it need TLS");
    refused(peer.address(), Credentials.none().withTls(otherCa), "not from a trusted CA");
    refused(peer.address(), Credentials.none().withTls(), "not from a trusted CA");
    refused(peers.one().address(), trusting, "speak TLS");
  }

  @Test
  void aCertificateForAnotherHostIsNamedUntilItIsRenewed() {
    TestPeer leader = founder(ca.issue("one"));
    TestPeer other =
        guarded(ca.issue("two", Instant.now().plusSeconds(86_400), "elsewhere.test"))
            .set("Z4_JOIN", leader.address())
            .start();

    assertThat(other.settings().warnings()).singleElement().asString().contains("elsewhere.test");
    warnings.await("CN=two is for \\[elsewhere.test], and not for 127.0.0.1");
    refused(other.address(), Credentials.none().withTls(ca.file), "is for another host");
    refused(other.address(), leader.settings().access().asClient(), "No subject alternative name");
    assertThat(leader.client().members()).containsExactly(leader.id);

    ca.issue("two");
    other.awaitHealthy();
    assertThat(leader.client().members()).hasSize(2);
  }

  @Test
  void aPeerOfAnotherCaIsRefusedUntilThatIsTrusted() throws IOException {
    Authority next = new Authority(peers.folder(), "next");
    Path both = peers.folder().resolve("both.pem");
    Files.writeString(both, Files.readString(ca.file) + Files.readString(next.file));
    TestPeer leader = founder(ca.issue("one"));
    TestPeer other =
        guarded(next.issue("two"))
            .set("Z4_TLS_CA", both.toString(), "Z4_JOIN", leader.address())
            .start();

    warnings.await("CN=two is refused: its issuer CN=next is not in Z4_TLS_CA");

    Files.write(ca.file, Files.readAllBytes(both));
    other.awaitHealthy();
    assertThat(leader.client().members()).hasSize(2);
  }

  @Test
  void anExpiredCertificateIsNamedOnBothSidesUntilItIsRenewed() {
    TestPeer leader = founder(ca.issue("one"));
    TestPeer other = guarded(ca.issue("two")).start();
    ca.issue("two", Instant.now().plusSeconds(5), "127.0.0.1");
    warnings.await("two.pem \\(Z4_TLS_CERT\\) expired at");

    refused(other.address(), Credentials.none().withTls(ca.file), "its certificate has expired");
    var admission =
        java.util.concurrent.CompletableFuture.runAsync(() -> leader.client().add(other));
    warnings.await("Cannot talk to the peer at .*CN=two expired at");

    ca.issue("two");
    admission.join();
    Eventually.holds(() -> other.client().isHealthy());
  }
}
