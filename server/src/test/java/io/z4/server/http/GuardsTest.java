package io.z4.server.http;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.z4.server.access.UnauthenticatedConnections;
import io.z4.server.testing.Authority;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.InetAddress;
import java.net.Socket;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Whom the HTTP port lets in. */
class GuardsTest {
  private static final String[] TOKENS = {"Z4_AUTH_TOKEN", "full-7", "Z4_READ_TOKEN", "read-7"};
  private static final String PUSH = "{'queue': 'q'}";

  @RegisterExtension final Peers peers = Peers.inProcess();

  @Test
  void anotherSiteCanNeitherReadNorChange() {
    TestPeer peer = peers.one();
    Curl curl = new Curl(peer);

    for (String header :
        List.of(
            "origin: http://other.test",
            "origin: http://127.0.0.1:1",
            "origin: null",
            "sec-fetch-site: cross-site",
            "sec-fetch-site: same-site")) {
      assertThat(curl.header(header).call("Push", PUSH).refusal()).startsWith("403");
      assertThat(curl.header(header).get("/api/ListQueues").status()).isEqualTo(403);
    }
    assertThat(peer.client().queueNames()).isEmpty();
    Curl.Answer linked = curl.header("sec-fetch-site: cross-site").get("/");
    assertThat(linked.status()).isEqualTo(200);
    assertThat(linked.headers())
        .contains("default-src 'none'", "frame-ancestors 'none'", "nosniff")
        .doesNotContain("unsafe", "access-control");
  }

  @Test
  void onlyKnownNamesReachTheConsoleAndAnyReachesProbesAndScrapes() {
    Curl curl = new Curl(peers.one("Z4_HTTP_HOSTS", "a.test, Z4.Team.test"));

    for (String host : List.of("localhost:2212", "192.0.2.7:80", "[::1]:9", "z4.team.test.")) {
      Curl own = curl.header("host: " + host).header("origin: https://" + host);
      assertThat(own.call("Push", PUSH).status()).as(host).isEqualTo(200);
    }
    for (String host : List.of("rebound.test", "127.0.0.1.rebound.test", "localhost.test:1")) {
      Curl named = curl.header("host: " + host);
      Curl page = named.header("origin: http://" + host);
      assertThat(page.call("Push", PUSH).refusal()).startsWith("403").contains("Z4_HTTP_HOSTS");
      assertThat(named.get("/").status()).isEqualTo(403);
      assertThat(named.header("accept-language: en").get("/metrics").status()).isEqualTo(403);
      assertThat(List.of("/metrics", "/healthz", "/readyz"))
          .allMatch(path -> named.get(path).status() == 200);
    }
  }

  @Test
  void theAdvertisedNameIsKnownAndAPortIsNoName() {
    TestPeer peer = peers.create("Z4_BIND_ADDR", "127.0.0.1");
    peer.set("Z4_PEER_ADVERTISE_ADDR", "peer.test:" + peer.raftPort).start();

    assertThat(new Curl(peer).header("host: peer.test:2112").get("/").status()).isEqualTo(200);
    assertThatThrownBy(peer.set("Z4_HTTP_HOSTS", "a.test:80")::settings)
        .hasMessageContaining("without schemes or ports");
  }

  @Test
  void onlyTheConsolesOwnFilesAreServed() {
    Curl curl = new Curl(peers.one());

    assertThat(List.of("/../Api.class", "/base/../app.js", "/base", "/none.js", "/%2e%2e/a.js"))
        .allMatch(path -> curl.get(path).status() == 404);
    String tag = curl.get("/app.js").headers().replaceFirst("(?s).*etag: (\\S+).*", "$1");
    assertThat(curl.header("if-none-match: " + tag).get("/app.js").status()).isEqualTo(304);
  }

  @Test
  void eachTokenOpensWhatItShouldOnAFollower() {
    Curl stranger = new Curl(peers.form(2, TOKENS).get(1));
    Curl reader = stranger.header("authorization: Bearer read-7");

    assertThat(List.of("/healthz", "/readyz", "/", "/app.js", "/lib/preact.js"))
        .allMatch(path -> stranger.get(path).status() == 200);
    for (Curl refused : List.of(stranger, stranger.header("authorization: Bearer full-8"))) {
      assertThat(refused.get("/metrics").headers()).contains(" 401 ", "www-authenticate: Bearer");
      assertThat(refused.get("/api/SurveyCluster").refusal()).startsWith("401 UNAUTHENTICATED");
      assertThat(refused.post("/api/Query", "SELECT 1").status()).isEqualTo(401);
      assertThat(refused.call("Push", PUSH).body()).doesNotContain("full-");
    }
    assertThat(reader.header("host: z4.example").get("/api/ListQueues").status()).isEqualTo(200);
    assertThat(reader.get("/metrics").body()).contains("z4_is_leader");
    assertThat(reader.post("/api/Query", "SELECT * FROM queues").status()).isEqualTo(200);
    assertThat(JsonApi.OPERATIONS.keySet())
        .filteredOn(name -> reader.call(name, "{}").status() != 403)
        .containsExactlyInAnyOrder(
            "Get",
            "ListTasks",
            "Wait",
            "ListTenants",
            "GetStage",
            "GetQueue",
            "GetQueueStats",
            "ListQueues",
            "ListSchedules",
            "SurveyQueues",
            "SurveyCluster");
    assertThat(stranger.header("authorization: Bearer full-7").call("Push", PUSH).headers())
        .contains(" 200 ", "z4-access: full");
  }

  @Test
  void aPipelinedRequestThatIsBrokenOffGivesItsRoomBack() throws IOException {
    TestPeer peer = peers.one();
    String two =
        """
        GET /api/GetQueue?queue=q HTTP/1.1
        host: localhost

        POST /api/Get HTTP/1.1
        host: localhost
        content-length: 6000000
        expect: 100-continue

        """
            .replace("\n", "\r\n");
    // Together they claim more than all the room, however large the heap is.
    for (long bytes = 0; bytes <= Runtime.getRuntime().maxMemory() / 4; bytes += 36_000_000) {
      try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), peer.httpPort)) {
        socket.setSoTimeout((int) Eventually.PATIENCE.toMillis());
        socket.getOutputStream().write(two.getBytes(UTF_8));
        assertThat(
                new BufferedReader(new InputStreamReader(socket.getInputStream(), UTF_8))
                    .lines()
                    .anyMatch(line -> line.contains("100 Continue")))
            .isTrue();
      }
    }
  }

  @Test
  void withCertificatesThePortSpeaksOnlyHttps() {
    Authority authority = new Authority(peers.folder(), "ca");
    Curl plain = new Curl(peers.form(2, authority.issue("peer").variables()).get(1));
    Curl trusting = plain.overTls().with("--cacert", authority.file.toString());
    String otherCa = new Authority(peers.folder(), "other").file.toString();

    assertThat(trusting.call("Push", PUSH).status()).isEqualTo(200);
    assertThat(trusting.get("/api/ListQueues").body()).contains("\"ready\":1");
    assertThat(trusting.get("/metrics").status()).isEqualTo(200);
    assertThat(plain.get("/healthz").status()).isZero();
    assertThat(plain.overTls().with("--cacert", otherCa).get("/healthz").status()).isZero();
  }

  @Test
  void strangersHaveLittleTimeAndKeepNobodyOut() throws IOException {
    TestPeer peer = peers.one(TOKENS);
    List<Socket> strangers = new ArrayList<>();
    try (Socket known = connect(peer)) {
      assertThat(probe(known, "authorization: Bearer read-7\r\n")).isTrue();
      while (strangers.size() < 2 * UnauthenticatedConnections.MAX_CONNECTIONS) {
        strangers.add(connect(peer));
      }
      Socket last = strangers.get(strangers.size() - 1);
      long startNanos = System.nanoTime();

      assertThat(new Curl(peer).get("/readyz").status()).isEqualTo(200);
      assertThat(new Curl(peer).header("x: " + "x".repeat(20_000)).get("/").status())
          .isEqualTo(431);
      Eventually.holds(() -> !probe(last, ""));
      assertThat(Duration.ofNanos(System.nanoTime() - startNanos))
          .isLessThan(Duration.ofSeconds(2L * UnauthenticatedConnections.SECONDS));
      assertThat(probe(known, "")).isTrue();
    } finally {
      for (Socket stranger : strangers) {
        stranger.close();
      }
    }
  }

  private static Socket connect(TestPeer peer) throws IOException {
    Socket socket = new Socket(InetAddress.getLoopbackAddress(), peer.httpPort);
    socket.setSoTimeout((int) Eventually.PATIENCE.toMillis());
    return socket;
  }

  /** Whether the connection still answers. */
  private static boolean probe(Socket socket, String headers) {
    try {
      String request = "GET /healthz HTTP/1.1\r\nhost: localhost\r\n" + headers + "\r\n";
      socket.getOutputStream().write(request.getBytes(US_ASCII));
      StringBuilder answer = new StringBuilder();
      while (answer.indexOf("\r\n\r\nok\n") < 0) {
        int next = socket.getInputStream().read();
        if (next < 0) {
          return false;
        }
        answer.append((char) next);
      }
      return true;
    } catch (IOException closed) {
      return false;
    }
  }
}
