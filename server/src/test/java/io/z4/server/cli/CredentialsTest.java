package io.z4.server.cli;

import static io.z4.server.cli.Z4tTest.succeeds;
import static io.z4.server.cli.Z4tTest.z4t;
import static org.assertj.core.api.Assertions.assertThat;

import io.z4.protocol.client.Z4Client;
import io.z4.protocol.rpc.Credentials;
import io.z4.server.testing.Authority;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class CredentialsTest {
  @RegisterExtension final Peers peers = Peers.inProcess();

  @Test
  void z4tTakesATokenAndACa() throws IOException {
    Authority ca = new Authority(peers.folder(), "ca");
    TestPeer peer = peers.create(ca.issue("peer").variables());
    peer.set("Z4_AUTH_TOKEN", "hush", "Z4_READ_TOKEN", "look", "Z4_BOOTSTRAP_CLUSTER", "true");
    peer.start().awaitHealthy();
    Path token = Files.writeString(peers.folder().resolve("token"), "hush\n");
    Path lines = Files.writeString(peers.folder().resolve("lines"), "second\n");
    String trusting = "--tls-ca " + ca.file + " -q q ";

    succeeds(peer, trusting + "--token hush push first");
    succeeds(peer, trusting + "push --file " + lines + " --token-file " + token);
    assertThat(succeeds(peer, trusting + "--token look list").lines()).hasSize(3);
    assertThat(succeeds(peer, trusting + "--token hush consume --count 2 --payload-only"))
        .isEqualTo("first\nsecond\n");
    Map.of(
            trusting + "info",
            "needs a token",
            trusting + "--token look consume",
            "needs the full token",
            trusting + "--token look work -- true",
            "needs the full token",
            trusting + "--token-file hush info",
            "the token file does not exist",
            "--token hush info",
            "does it need TLS",
            "--token hush --tls info",
            "not from a trusted CA")
        .forEach(
            (line, words) -> {
              var output = z4t("", ("-t " + peer.address() + " " + line).split(" ", -1));
              assertThat(output.status()).as(line).isEqualTo(1);
              assertThat(output.err()).as(line).contains(words).doesNotContain("hush");
            });
  }

  @Test
  void aClientFollowsItsTokenFile() throws IOException {
    Path file = Files.writeString(peers.folder().resolve("token"), "old new\n");
    Credentials credentials =
        Credentials.from(Map.of("Z4_AUTH_TOKEN_FILE", file.toString(), "Z4_READ_TOKEN", "look"));
    assertThat(credentials.token()).isEqualTo("old");

    Files.writeString(file, "new\n");
    Eventually.holds(() -> "new".equals(credentials.token()));
  }

  @Test
  void aTokenFileThatHangsBlocksNoCall() throws IOException {
    TestPeer peer = peers.one("Z4_AUTH_TOKEN", "the-first-token-of-two");
    Path file = Files.writeString(peers.folder().resolve("token"), "the-first-token-of-two");
    Credentials credentials = Credentials.none().withTokenFile(file);
    Files.delete(file);
    Programs.run("", "mkfifo", file.toString());
    // Opening a pipe waits for its reader, which then waits for the bytes.
    FutureTask<OutputStream> writer = new FutureTask<>(() -> Files.newOutputStream(file));
    new Thread(writer).start();

    try (Z4Client client = Z4Client.connect(peer.address(), credentials)) {
      Eventually.holds(() -> credentials.token() != null && writer.isDone());
      try (OutputStream pipe = Eventually.answer(writer::get)) {
        assertThat(client.push(Client.task("q", "x").build())).isNotEmpty();
        pipe.write("second".getBytes(StandardCharsets.UTF_8));
      }
      Files.delete(file);
      Eventually.holds(() -> "second".equals(credentials.token()));
    }
  }
}
