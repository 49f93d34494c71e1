package io.z4.core.queue.machine;

import io.z4.core.queue.schema.CachedRow;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.Tables;
import io.z4.core.queue.schema.TenantRecord;

/** What memory holds of a tenant that is in use. */
final class Tenant implements CachedRow {
  final TaskQueue queue;
  final TenantRecord record;

  /** Its part of {@link Table#ORDER}: its deliverable tasks, and the markers of its lanes. */
  final QueueIndex order;

  boolean awaitsReview;

  Tenant(TaskQueue queue, TenantRecord record, Tables tables) {
    this.queue = queue;
    this.record = record;
    int number = queue.record.number;
    order =
        new QueueIndex(
            tables,
            Table.ORDER,
            Keys.firstLane(number, record.name),
            Keys.afterLanes(number, record.name));
  }

  boolean isNamed() {
    return !record.name.isEmpty();
  }

  long rowsInOrder() {
    return record.counts.inOrder() + record.markers;
  }

  long allowance(long nowMicros) {
    return record.allowance(nowMicros, queue.record.settings);
  }

  @Override
  public byte[] encode() {
    return record.encode();
  }

  @Override
  public boolean isEmpty() {
    return record.isEmpty();
  }
}
