package io.z4.server.backup;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.z4.core.disk.Disk;
import io.z4.core.disk.Syncer;
import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.schema.Table;
import io.z4.core.replica.Dump;
import io.z4.core.replica.Replica;
import io.z4.core.store.StoreClosedException;
import io.z4.server.leader.RaftEventBridge;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Collections;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class DumpTest {
  private static Replica emptyReplica(Path folder) throws IOException {
    Replica replica =
        new Replica(
            folder.resolve("store"),
            new Disk(Syncer.real(), () -> false),
            () -> {},
            new RaftEventBridge());
    replica.restore(null);
    return replica;
  }

  @Test
  void theEstimateOfProgressRisesWhileTheBodiesOfScheduledTasksAreRead(@TempDir Path folder)
      throws IOException {
    Replica replica = emptyReplica(folder);
    replica.useVersion(2);
    Command push =
        new Command.Push("q", Body.of(Map.of(), ByteBuffer.allocate(2000)), null, 1L << 40);
    replica.apply(1, new Batch(1, 1, Collections.nCopies(1000, push)).encode(2));
    try (Dump dump = replica.dump()) {
      dump.count();
      Set<Integer> amongBodies = new HashSet<>();
      int bodies = 0;
      for (Dump.Block block = dump.next(); block != null; block = dump.next()) {
        if (block.table() == Table.BODIES) {
          bodies += block.keys().size();
          amongBodies.add(dump.percent());
        }
      }

      assertThat(bodies).isEqualTo(1000);
      assertThat(amongBodies).hasSizeGreaterThan(40).allMatch(percent -> percent <= 51);
      assertThat(dump.percent()).isEqualTo(99);
    } finally {
      replica.close();
    }
  }

  @Test
  void aDumpFailsOnceASnapshotHasReplacedItsStore(@TempDir Path folder) throws IOException {
    Replica replica = emptyReplica(folder);
    try (Dump dump = replica.dump()) {
      assertThat(dump.count()).isEqualTo(new Dump.Totals(0, 0));

      replica.restore(null);

      assertThatThrownBy(dump::next).isInstanceOf(StoreClosedException.class);
    } finally {
      replica.close();
    }
  }
}
