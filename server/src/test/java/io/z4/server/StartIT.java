package io.z4.server;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.disk.Disk;
import io.z4.server.testing.Peers;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class StartIT {
  @RegisterExtension final Peers peers = Peers.processes();

  private static void refuses(TestPeer peer, String... words) {
    peer.launch();
    assertThat(peer.awaitExit()).isEqualTo(1);
    assertThat(peer.output()).hasLineCount(1).contains(words);
  }

  @Test
  void aBadValueOrATakenPortIsOneLine() throws IOException {
    refuses(peers.create("Z4_SERVICE_PORT", "many"), "Z4_SERVICE_PORT", "many");
    refuses(peers.create("Z4_DATA_DIR", "/dev/null/z4"), "Z4_DATA_DIR");
    for (String variable :
        List.of("Z4_SERVICE_PORT", "Z4_PEER_PORT", "Z4_SQL_PORT", "Z4_METRICS_PORT")) {
      try (ServerSocket taken = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
        refuses(
            peers.create(variable, "" + taken.getLocalPort()), variable, "" + taken.getLocalPort());
      }
    }
  }

  @Test
  void aFolderThatIsInUseOrAnothersOrDamagedIsOneLine() throws IOException {
    TestPeer owner = peers.one();
    owner.client().push("q", "x");
    TestPeer intruder = peers.create("Z4_DATA_DIR", owner.folder.toString());
    refuses(intruder, "in use");
    owner.stop();
    refuses(intruder, "peer1", "peer2");

    Path segment = Disk.list(owner.folder.resolve("log")).get(0);
    byte[] bytes = Files.readAllBytes(segment);
    Files.write(segment, Arrays.copyOf(bytes, bytes.length - 1));
    refuses(owner, segment.toString(), "damaged");
  }

  @Test
  void theLaunchersWorkFromACopyThroughSymlinksWithOtherJavaOptions() throws IOException {
    Path home = peers.folder().resolve("with space");
    assertThat(Programs.run("", "cp", "-R", TestPeer.DIST.toString(), home.toString()).status())
        .isZero();
    Path z4 = Files.createSymbolicLink(peers.folder().resolve("z4"), Path.of("with space/bin/z4"));
    Path z4t = Files.createSymbolicLink(peers.folder().resolve("z4t"), home.resolve("bin/z4t"));
    TestPeer peer = peers.create("Z4_PEER_ID", "", "JAVA_OPTS", "-XX:+UseG1GC -Xmx128m");
    peer.launch(List.of(z4.toString()));
    peer.awaitHealthy();

    // printf makes the argument UTF-8 whatever this JVM's locale is.
    Programs.run(
        "",
        "sh",
        "-c",
        "LC_ALL=C \"$0\" -t $1 -q q push $(printf 'zo\\303\\253')",
        z4t.toString(),
        peer.address());

    assertThat(
            Programs.run(
                    "",
                    z4t.toString(),
                    "-t",
                    peer.address(),
                    "-q",
                    "q",
                    "consume",
                    "--count",
                    "1",
                    "--payload-only")
                .out())
        .isEqualTo("zoë\n");
    assertThat(peer.output()).contains(peer.folder.toString(), "gRPC " + peer.grpcPort, "loopback");
  }
}
