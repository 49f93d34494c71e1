package io.z4.server.cli;

import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.client.Z4Client;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.UUID;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/** Pushes the lines of a file, in order and in bounded memory, after it has checked them all. */
final class FilePush {
  private static final int BAR_LENGTH = 30;

  private final Z4t flags;
  private final PushTaskRequest defaults;
  private final TaskLines.@Nullable Format format;
  private final @Nullable Charset encoding;
  private final AtomicLong confirmed = new AtomicLong();
  private final AtomicReference<@Nullable String> failure = new AtomicReference<>();
  private long shownPercent = -1;

  FilePush(
      Z4t flags,
      PushTaskRequest defaults,
      TaskLines.@Nullable Format format,
      @Nullable Charset encoding) {
    this.flags = flags;
    this.defaults = defaults;
    this.format = format;
    this.encoding = encoding;
  }

  /** Returns how many tasks were pushed. */
  long run(Path file) throws IOException {
    if (Files.isRegularFile(file)) {
      return checkAndPush(file);
    }
    // A pipe can be read only once.
    Path copy = Files.createTempFile("z4t", ".lines");
    try (InputStream in =
            file.toString().equals("-") ? flags.terminal.in() : Files.newInputStream(file);
        OutputStream out = Files.newOutputStream(copy)) {
      in.transferTo(out);
      return checkAndPush(copy);
    } finally {
      Files.delete(copy);
    }
  }

  private long checkAndPush(Path file) throws IOException {
    long total = 0;
    try (TaskLines lines = new TaskLines(file, encoding, format, defaults)) {
      while (lines.next() != null) {
        total++;
      }
    }
    Semaphore answered = new Semaphore(0);
    int sent = 0;
    // With a key each, the tasks are stored once even through a failover.
    String run = "z4t-" + UUID.randomUUID() + "-";
    try (Z4Client client = Z4Client.connect(flags.targets, Duration.ofSeconds(15));
        TaskLines lines = new TaskLines(file, encoding, format, defaults)) {
      for (PushTaskRequest task; failure.get() == null && (task = lines.next()) != null; sent++) {
        long line = lines.number();
        PushTaskRequest keyed =
            task.getDedupKey().isEmpty()
                ? task.toBuilder().setDedupKey(run + "%010d".formatted(line)).build()
                : task;
        var unused =
            client
                .async()
                .push(keyed)
                .whenComplete((id, cause) -> note(line, cause))
                .whenComplete((id, cause) -> answered.release());
        showProgress(total);
      }
    }
    answered.acquireUninterruptibly(sent);
    showProgress(total);
    if (shownPercent >= 0) {
      flags.terminal.err().println();
    }
    if (failure.get() != null) {
      throw new IllegalStateException(
          failure.get() + "; " + confirmed.get() + " of " + total + " tasks were pushed");
    }
    return total;
  }

  private void note(long line, @Nullable Throwable cause) {
    if (cause == null) {
      confirmed.incrementAndGet();
    } else {
      failure.compareAndSet(null, "line " + line + ": " + cause.getMessage());
    }
  }

  private void showProgress(long total) {
    long percent = 100 * confirmed.get() / Math.max(1, total);
    if (flags.terminal.isInteractive() && percent != shownPercent) {
      shownPercent = percent;
      int done = (int) (percent * BAR_LENGTH / 100);
      flags
          .terminal
          .err()
          .printf(
              "\r[%s%s] %3d%% of %d",
              "#".repeat(done), " ".repeat(BAR_LENGTH - done), percent, total);
    }
  }
}
