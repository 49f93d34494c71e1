package io.z4.core.raft;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.raft.cluster.JGroupsAddresses;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.LinkedBlockingQueue;
import org.jgroups.Address;
import org.jgroups.Message;
import org.jgroups.ObjectMessage;
import org.jgroups.protocols.raft.AppendEntriesRequest;
import org.jgroups.protocols.raft.FileBasedLog;
import org.jgroups.protocols.raft.InMemoryLog;
import org.jgroups.protocols.raft.LogEntries;
import org.jgroups.protocols.raft.LogEntry;
import org.jgroups.protocols.raft.RAFT;
import org.jgroups.raft.util.CounterStateMachine;
import org.jgroups.stack.Protocol;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * Shows, in the library as it comes, the faults whose remedies cannot be switched off. When an
 * upgrade makes one of these tests fail, the library has been mended there.
 */
class LibraryFaultsTest {
  private static final byte[] COMMAND = new byte[4];

  /** The leader of three in term 1. Its messages reach nobody. */
  private static final class StockLeader extends RAFT {
    StockLeader() {
      raftId("a").members(List.of("a", "b", "c")).log(new InMemoryLog());
      stateMachine(new CounterStateMachine());
      setId(RAFT_ID);
      processing_queue = new LinkedBlockingQueue<>();
      local_addr = JGroupsAddresses.of(new UUID(0, 1));
      down_prot =
          new Protocol() {
            @Override
            public Object down(Message message) {
              return null;
            }
          };
      setLeaderAndTerm(local_addr, 1);
    }

    void runOneBatch() {
      List<Request> batch = new ArrayList<>();
      processing_queue.drainTo(batch);
      process(batch);
    }
  }

  private final StockLeader leader = new StockLeader();

  @BeforeEach
  void openItsLog(@TempDir Path unique) throws Exception {
    leader.log().init(unique.toString(), Map.of());
  }

  @Test
  void readCommitsAWriteThatNoFollowerHas() throws Exception {
    var unused = leader.setAsync(COMMAND, 0, COMMAND.length, null);
    leader.runOneBatch();
    unused = leader.setAsync(COMMAND, 0, COMMAND.length, null);
    leader.runOneBatch();
    assertThat(leader.commitIndex()).isZero();

    unused = leader.getAsync(COMMAND, 0, COMMAND.length, null);
    leader.runOneBatch();
    assertThat(leader.commitIndex()).isEqualTo(2);
  }

  @Test
  void writeThatSharesABatchWithANewLeadersEntriesIsAppendedInTheOldTerm() {
    Address successor = JGroupsAddresses.of(new UUID(0, 2));
    var unused = leader.setAsync(COMMAND, 0, COMMAND.length, null);
    leader.up(
        new ObjectMessage(null, LogEntries.create(entry(2), entry(2)))
            .putHeader(leader.getId(), new AppendEntriesRequest(successor, 2, 0, 0, 2, 0)));
    leader.runOneBatch();

    List<Long> terms = new ArrayList<>();
    leader.logEntries((entry, index) -> terms.add(entry.term()));
    assertThat(terms).containsExactly(2L, 2L, 1L);
  }

  @Test
  void fileBasedLogLowersTheStoredTerm(@TempDir Path folder) throws Exception {
    try (FileBasedLog log = new FileBasedLog()) {
      log.init(folder.toString(), Map.of());
      log.currentTerm(5);
      log.append(1, LogEntries.create(entry(2)));
      assertThat(log.currentTerm()).isEqualTo(2);
    }
  }

  private static LogEntry entry(long term) {
    return new LogEntry(term, COMMAND);
  }
}
