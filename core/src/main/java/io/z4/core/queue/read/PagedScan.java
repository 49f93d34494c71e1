package io.z4.core.queue.read;

import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TableReader;
import java.util.ArrayDeque;
import java.util.Iterator;
import java.util.NoSuchElementException;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;

/**
 * Walks a range of keys at the caller's pace. It holds one page of rows and no cursor, so it needs
 * no closing.
 */
public final class PagedScan<T> implements Iterator<T> {
  /** A page is closed once its values reach this size. */
  private static final int PAGE_BYTES = 32 * 1024;

  /** Pages double up to this size, so a short walk reads little. */
  private static final int MAX_PAGE_ROWS = 256;

  private final TableReader tables;
  private final Table table;
  private final byte[] to;

  private final BiFunction<byte[], byte[], T> decoder;
  private final ArrayDeque<T> page = new ArrayDeque<>();
  private int pageBytes;
  private int maxRows = 2;

  /** The start of the next page, or null once the whole range has been read. */
  private byte @Nullable [] from;

  public PagedScan(
      TableReader tables,
      Table table,
      byte[] from,
      byte[] to,
      BiFunction<byte[], byte[], T> decoder) {
    this.tables = tables;
    this.table = table;
    this.from = from;
    this.to = to;

    this.decoder = decoder;
  }

  @Override
  public boolean hasNext() {
    byte[] start = from;
    if (page.isEmpty() && start != null) {
      from = null;
      pageBytes = 0;
      maxRows = Math.min(MAX_PAGE_ROWS, 2 * maxRows);
      tables.scan(table, start, to, this::add);
    }
    return !page.isEmpty();
  }

  @Override
  public T next() {
    if (!hasNext()) {
      throw new NoSuchElementException();
    }
    return page.remove();
  }

  private boolean add(byte[] key, byte[] value) {
    if (page.size() == maxRows || pageBytes >= PAGE_BYTES) {
      from = key;
      return false;
    }
    page.add(decoder.apply(key, value));
    pageBytes += value.length;
    return true;
  }
}
