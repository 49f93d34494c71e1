package io.z4.core.queue.machine;

import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.schema.QueueRecord;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.Tables;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What memory holds of one queue: its counts, and the lowest key of each index that is in use. */
final class TaskQueue {
  final QueueRecord record;
  final Tenant unnamed;

  /** How many tasks it has begun to keep in the batch that is being applied. */
  int keptInBatch;

  private final Tables tables;
  private final List<QueueIndex> opened = new ArrayList<>(0);

  TaskQueue(QueueRecord record, Tables tables) {
    this.record = record;
    this.tables = tables;
    unnamed = new Tenant(this, record.unnamed, tables);
  }

  QueueIndex index(Table table) {
    QueueIndex index = ifOpened(table);
    if (index == null) {
      index = QueueIndex.of(tables, table, record.number);
      opened.add(index);
    }
    return index;
  }

  /** A time that no key of an index with this many rows is before. */
  long floorMicros(Table table, long rows) {
    return rows == 0 ? Micros.NEVER : index(table).floorMicros();
  }

  void addRow(Table table, byte[] key, byte[] value) {
    QueueIndex index = ifOpened(table);
    if (index == null) {
      tables.insert(table, key, value);
    } else {
      index.add(key, value);
    }
  }

  private @Nullable QueueIndex ifOpened(Table table) {
    for (int i = 0; i < opened.size(); i++) {
      if (opened.get(i).table == table) {
        return opened.get(i);
      }
    }
    return null;
  }

  long setting(Setting setting) {
    return setting.in(record.settings);
  }
}
