package io.z4.core.queue.machine;

import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.schema.Counters;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.QueueRecord;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.Tables;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** All queues, by name. */
final class Queues {
  final List<Outcome.EndedLease> endedLeases = new ArrayList<>();
  private final Tables tables;
  private final Counters counters;
  private final Map<String, TaskQueue> byName = new HashMap<>();
  private final NavigableMap<byte[], TaskQueue> inOrder = new TreeMap<>(Arrays::compareUnsigned);
  private final Set<TaskQueue> unsaved = new LinkedHashSet<>();

  Queues(Tables tables, Counters counters) {
    this.tables = tables;
    this.counters = counters;
    tables.forEachRow(Table.QUEUES, (key, value) -> add(QueueRecord.decode(key, value)));
  }

  int size() {
    return byName.size();
  }

  @Nullable TaskQueue find(String name) {
    return byName.get(name);
  }

  /** Returns the queues whose names come after this one, in byte order. */
  Collection<TaskQueue> after(String name) {
    return inOrder.tailMap(Keys.queue(name), false).values();
  }

  void create(String name) {
    add(new QueueRecord(name, ++counters.lastQueue));
  }

  void delete(TaskQueue queue) {
    byName.remove(queue.record.name);
    inOrder.remove(Keys.queue(queue.record.name));
    unsaved.remove(queue);
    tables.delete(Table.QUEUES, Keys.queue(queue.record.name));
  }

  /** Marks a queue for the next {@link #save}, and returns whether the queue still exists. */
  boolean markUnsaved(TaskQueue queue) {
    boolean exists = queue.equals(byName.get(queue.record.name));
    if (exists) {
      unsaved.add(queue);
    }
    return exists;
  }

  void save() {
    for (TaskQueue queue : unsaved) {
      tables.put(Table.QUEUES, Keys.queue(queue.record.name), queue.record.encode());
    }
    unsaved.clear();
  }

  private void add(QueueRecord record) {
    TaskQueue queue = new TaskQueue(record, tables, counters, endedLeases::add);
    byName.put(record.name, queue);
    inOrder.put(Keys.queue(record.name), queue);
  }
}
