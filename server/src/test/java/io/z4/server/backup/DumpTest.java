package io.z4.server.backup;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.z4.core.disk.Disk;
import io.z4.core.disk.Syncer;
import io.z4.core.replica.Dump;
import io.z4.core.replica.Replica;
import io.z4.core.store.StoreClosedException;
import io.z4.server.leader.RaftEventBridge;
import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class DumpTest {
  @Test
  void aDumpFailsOnceASnapshotHasReplacedItsStore(@TempDir Path folder) throws IOException {
    Replica replica =
        new Replica(
            folder.resolve("store"),
            new Disk(Syncer.real(), () -> false),
            () -> {},
            new RaftEventBridge());
    replica.restore(null);
    try (Dump dump = replica.dump()) {
      assertThat(dump.count()).isEqualTo(new Dump.Totals(0, 0));

      replica.restore(null);

      assertThatThrownBy(dump::next).isInstanceOf(StoreClosedException.class);
    } finally {
      replica.close();
    }
  }
}
