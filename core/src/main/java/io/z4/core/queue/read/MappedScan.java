package io.z4.core.queue.read;

import java.util.Iterator;
import java.util.function.Function;

/** Converts each item of a scan when it is asked for. */
record MappedScan<A, B>(Iterator<A> scan, Function<A, B> convert) implements Iterator<B> {
  @Override
  public boolean hasNext() {
    return scan.hasNext();
  }

  @Override
  public B next() {
    return convert.apply(scan.next());
  }
}
