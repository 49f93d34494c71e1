package io.z4.server.bench;

import io.z4.core.disk.Syncer;
import io.z4.server.Peer;
import io.z4.server.config.PeerSettings;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.locks.LockSupport;

/** A peer whose every fsync of an open file takes longer, by the argument in milliseconds. */
public final class SlowDiskPeer {
  private SlowDiskPeer() {}

  public static void main(String[] arguments) {
    long delayNanos = Duration.ofMillis(Long.parseLong(arguments[0])).toNanos();
    Syncer slow =
        new Syncer() {
          @Override
          public void sync(Path file, FileChannel channel) throws IOException {
            channel.force(false);
            long end = System.nanoTime() + delayNanos;
            for (long left = delayNanos; left > 0; left = end - System.nanoTime()) {
              LockSupport.parkNanos(left);
            }
          }
        };
    var unused =
        Peer.start(PeerSettings.from(System.getenv()), slow, cause -> Runtime.getRuntime().halt(1));
  }

  /** Three of them, as processes. Returns their leader. */
  static TestPeer cluster(Peers peers, int delayMillis) {
    TestPeer leader = peers.create("Z4_BOOTSTRAP_CLUSTER", "true");
    String[] join = {"Z4_JOIN", leader.address()};
    for (TestPeer peer : List.of(leader, peers.create(join), peers.create(join))) {
      peer.launch(
          List.of(
              "sh",
              "-c",
              // The launcher's own options, with another main class.
              "eval \"$(sed '$d' \"$0\")\"; exec java -XX:+UseSerialGC $heap $options -cp"
                  + " \"$home/lib/*:target/test-classes\" \"$@\"",
              TestPeer.DIST.resolve("bin/z4").toString(),
              SlowDiskPeer.class.getName(),
              "" + delayMillis));
      peer.awaitHealthy();
    }
    return leader;
  }
}
