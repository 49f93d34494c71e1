package io.z4.core.simulation;

import io.z4.core.disk.Disk;
import io.z4.core.queue.MemoryTables;
import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.queue.machine.RuleLimits;
import io.z4.core.queue.read.TableAudit;
import io.z4.core.queue.schema.Table;
import io.z4.core.raft.StateMachine;
import io.z4.core.replica.Replica;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/**
 * The real queue rules, with tables in memory where a {@link Replica} has Xodus. As there, the
 * machine saves what it keeps in memory only at a flush: now and then, and before a checkpoint.
 */
public final class SimReplica implements StateMachine {
  /** What an injected failure of the state machine throws. */
  static final class ApplyFailure extends RuntimeException {}

  /** Is told of each entry once it is applied. */
  public interface Observer {
    void applied(SimReplica replica, long index, Batch batch, Outcome outcome);
  }

  final SimPeer peer;

  /** The term in which it has been told to lead, or 0. */
  long ledTerm;

  int version;
  boolean failsNextApply;

  private final RuleLimits limits;
  private final int entriesPerFlush;
  private final Observer observer;
  private Replica.Listener listener;
  private MemoryTables tables;
  private QueueMachine queues;
  private boolean changedSinceFlush;

  public SimReplica(SimPeer peer, RuleLimits limits, int entriesPerFlush, Observer observer) {
    this.peer = peer;
    this.limits = limits;
    this.entriesPerFlush = entriesPerFlush;
    this.observer = observer;
  }

  public static SimReplica of(SimPeer peer) {
    return (SimReplica) peer.machine();
  }

  public long rowsOf(Table table) {
    return tables.forEachRow(table, (key, value) -> {});
  }

  public int version() {
    return version;
  }

  /** Returns what is wrong with its tables. */
  List<String> audit() {
    flush();
    return TableAudit.of(tables).findings();
  }

  public QueueMachine queues() {
    return queues;
  }

  /** Reports to a server what a {@link Replica} would. */
  public void reportTo(Replica.Listener server) {
    listener = server;
  }

  /**
   * Returns a digest of the state just after an entry. Peers make checkpoints at different entries,
   * so the tables that only a flush writes count only at the entries where all peers flush.
   */
  long digest(long index) {
    long unsettled =
        Stream.of(Table.META, Table.QUEUES, Table.TENANTS, Table.LANES, Table.STAGES)
            .mapToLong(tables::digest)
            .sum();
    return tables.digest() - (flushesAt(index) ? 0 : unsettled);
  }

  @Override
  public void restore(Path checkpoint) throws IOException {
    tables = new MemoryTables();
    for (Path file : checkpoint == null ? List.<Path>of() : Disk.list(checkpoint)) {
      if (Stream.of(Table.values()).anyMatch(table -> file.endsWith(table.name()))) {
        tables.load(Files.readAllBytes(file));
      }
    }
    queues = new QueueMachine(tables, limits);
  }

  @Override
  public void useVersion(int version) {
    this.version = version;
    queues.useVersion(version);
  }

  @Override
  public void apply(long index, byte[] entry) {
    if (failsNextApply) {
      failsNextApply = false;
      throw new ApplyFailure();
    }
    Batch batch = Batch.decode(entry);
    Outcome outcome = queues.apply(batch);
    changedSinceFlush |= !batch.commands().isEmpty();
    if (flushesAt(index)) {
      flush();
    }
    observer.applied(this, index, batch, outcome);
    if (ledTerm != 0 && listener != null) {
      listener.applied(index, outcome);
    }
  }

  private boolean flushesAt(long index) {
    return index % entriesPerFlush == 0;
  }

  private void flush() {
    queues.save();
    changedSinceFlush = false;
  }

  @Override
  public void lead(long term) {
    ledTerm = term;
    if (listener != null) {
      listener.lead(term);
    }
  }

  @Override
  public void follow() {
    ledTerm = 0;
    if (listener != null) {
      listener.follow();
    }
  }

  @Override
  public Frozen freeze() {
    if (changedSinceFlush) {
      flush();
    }
    Map<Table, byte[]> files = new EnumMap<>(Table.class);
    for (Table table : Table.values()) {
      files.put(table, MemoryTables.encode(tables, table));
    }
    // Each file of a snapshot costs a round trip, and in a real store an empty table has none.
    files.entrySet().removeIf(file -> file.getValue().length == 0 && file.getKey() != Table.META);
    return new Frozen() {
      @Override
      public void writeTo(Path folder) throws IOException {
        for (Map.Entry<Table, byte[]> file : files.entrySet()) {
          Files.write(folder.resolve(file.getKey().name()), file.getValue());
        }
      }

      @Override
      public void close() {}
    };
  }

  @Override
  public long diskBytes() {
    return 0;
  }

  @Override
  public void close() {
    ledTerm = 0;
  }
}
