package io.z4.server;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.disk.Disk;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Older copies of data folders, put back under real processes. */
class FoldersIT {
  @RegisterExtension final Peers peers = Peers.processes();

  private Path copyOf(TestPeer stopped) {
    Path copy = peers.folder().resolve("copy");
    Programs.run("", "cp", "-a", stopped.folder.toString(), copy.toString());
    return copy;
  }

  private static void putBack(Path copy, TestPeer stopped) throws IOException {
    Disk.delete(stopped.folder);
    Files.move(copy, stopped.folder);
  }

  @Test
  void followerThatHasGoneBackIsRefilledWithoutEndingItsProcess() throws IOException {
    List<TestPeer> all = peers.form(3);
    TestPeer follower = all.get(2);
    follower.stop();
    Path copy = copyOf(follower);
    all.get(0).client().push("q", "confirmed");
    follower.start().awaitHealthy();
    Eventually.holds(() -> all.get(0).client().info().getMembers(2).getLag() == 0);
    follower.kill();
    putBack(copy, follower);

    follower.start().awaitHealthy();
    assertThat(follower.output()).contains("is an older copy", "damaged-1");
    assertThat(follower.stop()).isZero();
  }

  @Test
  void peerWithTasksThatTheClusterHasLostStopsAndSaysWhy() throws IOException {
    List<TestPeer> all = peers.form(3);
    all.get(1).stop();
    all.get(2).stop();
    Path copy = copyOf(all.get(2));
    all.get(2).start().awaitHealthy();
    Eventually.answer(() -> all.get(0).client().push("q", "lost"));
    // The second push shows both that the first is committed.
    all.get(0).client().push("q", "lost too");
    all.get(0).kill();
    all.get(2).kill();
    putBack(copy, all.get(2));
    all.get(1).launch();
    all.get(2).start().awaitHealthy();
    Eventually.answer(() -> all.get(2).client().push("q", "other"));

    for (int start = 0; start < 2; start++) {
      all.get(0).launch();
      assertThat(all.get(0).awaitExit()).isOne();
      assertThat(all.get(0).output())
          .containsPattern("z4: the committed entries in .* conflict with those of the leader peer")
          .doesNotContain("\tat ");
    }
    Eventually.answer(() -> all.get(2).client().push("q", "the others go on"));
  }
}
