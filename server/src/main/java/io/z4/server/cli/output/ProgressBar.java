package io.z4.server.cli.output;

import java.util.Locale;
import java.util.concurrent.TimeUnit;

/** One line of standard error that shows how far some work is. Without a terminal it is silent. */
public final class ProgressBar implements AutoCloseable {
  private static final int CELLS = 30;
  private static final long REDRAW_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

  private final Terminal terminal;
  private long drawnNanos = System.nanoTime() - REDRAW_NANOS;
  private int width;

  public ProgressBar(Terminal terminal) {
    this.terminal = terminal;
  }

  public static String size(long bytes) {
    return bytes < 1 << 20
        ? String.format(Locale.ROOT, "%.1f KiB", bytes / 1024.0)
        : String.format(Locale.ROOT, "%.1f MiB", bytes / 1024.0 / 1024);
  }

  public void show(int percent, String amount) {
    int full = Math.max(0, Math.min(100, percent)) * CELLS / 100;
    draw(
        "[%s%s] %3d%% %-12s".formatted("#".repeat(full), ".".repeat(CELLS - full), percent, amount),
        percent >= 100);
  }

  /** For work whose size is unknown. */
  public void show(String text) {
    draw(text, false);
  }

  private void draw(String line, boolean isLast) {
    long nowNanos = System.nanoTime();
    if (terminal.isInteractive() && (isLast || nowNanos - drawnNanos >= REDRAW_NANOS)) {
      drawnNanos = nowNanos;
      width = Math.max(width, line.length());
      terminal.err().print("\r" + line + " ".repeat(width - line.length()));
    }
  }

  /** Erases the bar, so that the result or the error is printed on an empty line. */
  @Override
  public void close() {
    erase();
  }

  public void erase() {
    if (width > 0) {
      terminal.err().print("\r" + " ".repeat(width) + "\r");
      width = 0;
    }
  }
}
