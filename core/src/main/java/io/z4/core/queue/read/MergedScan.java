package io.z4.core.queue.read;

import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.PriorityQueue;

/** Merges a few ordered scans into one. */
final class MergedScan<T> implements Iterator<T> {
  private record Head<T>(T item, Iterator<T> rest) {}

  private final PriorityQueue<Head<T>> heads;

  private MergedScan(List<Iterator<T>> scans, Comparator<T> order) {
    heads = new PriorityQueue<>(Comparator.comparing(Head::item, order));
    scans.forEach(this::advance);
  }

  static <T> Iterator<T> of(List<Iterator<T>> scans, Comparator<T> order) {
    return scans.size() == 1 ? scans.get(0) : new MergedScan<>(scans, order);
  }

  private void advance(Iterator<T> scan) {
    if (scan.hasNext()) {
      heads.add(new Head<>(scan.next(), scan));
    }
  }

  @Override
  public boolean hasNext() {
    return !heads.isEmpty();
  }

  @Override
  public T next() {
    Head<T> first = heads.remove();
    advance(first.rest);
    return first.item;
  }
}
