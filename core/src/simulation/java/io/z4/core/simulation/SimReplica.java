package io.z4.core.simulation;

import io.z4.core.queue.MemoryTables;
import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.queue.schema.Table;
import io.z4.core.raft.StateMachine;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.EnumMap;
import java.util.Map;

/** The real queue rules, with tables in memory where a {@code Replica} has Xodus. */
final class SimReplica implements StateMachine {
  /** What an injected failure of the state machine throws. */
  static final class ApplyFailure extends RuntimeException {}

  /** Is told of each entry once it is applied. */
  interface Listener {
    void applied(SimReplica replica, long index, Outcome outcome);
  }

  final SimPeer peer;
  QueueMachine queues;

  /** The term in which it has been told to lead, or 0. */
  long ledTerm;

  /** The entry that was applied last. */
  Batch batch;

  int version;
  boolean failsNextApply;

  private final Listener listener;
  private MemoryTables tables;

  SimReplica(SimPeer peer, Listener listener) {
    this.peer = peer;
    this.listener = listener;
  }

  static SimReplica of(SimPeer peer) {
    return (SimReplica) peer.machine();
  }

  long digest() {
    return tables.digest();
  }

  @Override
  public void restore(Path checkpoint) throws IOException {
    tables = new MemoryTables();
    for (Table table : checkpoint == null ? new Table[0] : Table.values()) {
      tables.load(Files.readAllBytes(checkpoint.resolve(table.name())));
    }
    queues = new QueueMachine(tables);
  }

  @Override
  public void useVersion(int version) {
    this.version = version;
  }

  @Override
  public void apply(long index, byte[] entry) {
    if (failsNextApply) {
      failsNextApply = false;
      throw new ApplyFailure();
    }
    batch = Batch.decode(entry);
    Outcome outcome = queues.apply(batch);
    queues.save();
    listener.applied(this, index, outcome);
  }

  @Override
  public void lead(long term) {
    ledTerm = term;
  }

  @Override
  public void follow() {
    ledTerm = 0;
  }

  @Override
  public Frozen freeze() {
    Map<Table, byte[]> files = new EnumMap<>(Table.class);
    for (Table table : Table.values()) {
      files.put(table, MemoryTables.encode(tables, table));
    }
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
