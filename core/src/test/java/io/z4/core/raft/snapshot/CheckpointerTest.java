package io.z4.core.raft.snapshot;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.common.jimfs.Configuration;
import com.google.common.jimfs.Feature;
import com.google.common.jimfs.Jimfs;
import io.z4.core.raft.Ledger;
import io.z4.core.raft.Scenario;
import io.z4.core.simulation.SimCluster;
import io.z4.core.simulation.SimDisk;
import java.nio.file.Path;
import java.util.Objects;
import java.util.Set;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class CheckpointerTest extends Scenario {
  private void startAlone(boolean hardLinks) {
    form(a);
    if (!hardLinks) {
      SimDisk.Copy files = a.disk.copy();
      Configuration noLinks =
          Configuration.unix().toBuilder().setSupportedFeatures(Feature.FILE_CHANNEL).build();
      var rules = new SimCluster.Rules(CHECKPOINT_BYTES, MESSAGE_BYTES, Set.of());
      cluster = new SimCluster(1, rules, peer -> new Ledger());
      a = cluster.addMachine("a", new SimDisk(Jimfs.newFileSystem(noLinks).getPath("/work")));
      a.putBack(files);
      leaderAmong(a);
    }
  }

  private boolean takesACheckpointWithin(long millis) {
    Path before = a.raft().folder().checkpoints().latestFolder();
    return comesTrue(
        millis, () -> !Objects.equals(before, a.raft().folder().checkpoints().latestFolder()));
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void storeThatHasStoppedShrinkingGetsACheckpointOnlyWithHardLinks(boolean hardLinks) {
    startAlone(hardLinks);
    machine(a).diskBytes = 2000;
    run(100);

    machine(a).diskBytes = 1000;

    assertThat(takesACheckpointWithin(20_000)).isEqualTo(hardLinks);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void lowDiskIsReviewedEachSecondOnlyWithHardLinks(boolean hardLinks) {
    startAlone(hardLinks);
    a.diskIsLow = true;
    assertThat(takesACheckpointWithin(6000)).isTrue();

    write(a, "x");

    assertThat(takesACheckpointWithin(2000)).isEqualTo(hardLinks);
  }
}
