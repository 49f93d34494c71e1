package io.z4.server.sql.table;

import java.util.Iterator;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Hands out rows one at a time. Closing it, which may be done twice, frees what it holds. */
@FunctionalInterface
public interface Cursor<T> extends AutoCloseable {
  /** Returns null at the end. */
  @Nullable T next();

  @Override
  default void close() {}

  static <T> Cursor<T> of(Iterable<T> rows) {
    return of(rows.iterator());
  }

  static <T> Cursor<T> of(Iterator<T> rows) {
    return () -> rows.hasNext() ? rows.next() : null;
  }

  /** Leaves out the rows for which {@code change} gives null. */
  default <R> Cursor<R> map(Mapper<T, R> change) {
    Cursor<R> mapped =
        () -> {
          for (T row = next(); row != null; row = next()) {
            R changed = change.apply(row);
            if (changed != null) {
              return changed;
            }
          }
          return null;
        };
    return mapped.onClose(this::close);
  }

  /** Expands each row to a cursor, and gives the rows of those. Only one is open at a time. */
  default <R> Cursor<R> flatMap(Function<T, Cursor<R>> expand) {
    Cursor<T> source = this;
    return new Cursor<>() {
      private Cursor<R> current = () -> null;

      @Override
      public @Nullable R next() {
        R row = current.next();
        while (row == null) {
          current.close();
          current = () -> null;
          T part = source.next();
          if (part == null) {
            return null;
          }
          current = expand.apply(part);
          row = current.next();
        }
        return row;
      }

      @Override
      public void close() {
        current.close();
        source.close();
      }
    };
  }

  /**
   * As {@link #map} up to the first row that {@code stops} it. That row goes to {@code rest}, whose
   * cursor takes the place of this one.
   */
  default <R> Cursor<R> switching(
      Predicate<T> stops, Mapper<T, R> change, Function<T, Cursor<R>> rest) {
    Cursor<T> source = this;
    return new Cursor<>() {
      private @Nullable Cursor<R> second;

      @Override
      public @Nullable R next() {
        while (second == null) {
          T row = source.next();
          if (row == null) {
            return null;
          } else if (stops.test(row)) {
            second = rest.apply(row);
          } else {
            R changed = change.apply(row);
            if (changed != null) {
              return changed;
            }
          }
        }
        return second.next();
      }

      @Override
      public void close() {
        source.close();
        if (second != null) {
          second.close();
        }
      }
    };
  }

  /** Returns this cursor with an action that runs after it is closed. */
  default Cursor<T> onClose(Runnable action) {
    Cursor<T> source = this;
    return new Cursor<>() {
      @Override
      public @Nullable T next() {
        return source.next();
      }

      @Override
      public void close() {
        source.close();
        action.run();
      }
    };
  }

  /** Reads every row, and closes the cursor. */
  default void drain(Consumer<T> action) {
    try (Cursor<T> rows = this) {
      for (T row = rows.next(); row != null; row = rows.next()) {
        action.accept(row);
      }
    }
  }

  /** A function whose result may be null. */
  @FunctionalInterface
  interface Mapper<T, R> {
    @Nullable R apply(T row);
  }
}
