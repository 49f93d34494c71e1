package io.z4.server.cli.commands;

import io.z4.protocol.PushBatchResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.Z4Exception;
import io.z4.protocol.client.Z4Client;
import io.z4.server.cli.input.GlobalFlags;
import io.z4.server.cli.input.TaskLines;
import io.z4.server.cli.output.ProgressBar;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * Checks all lines of a file, and then pushes them a batch at a time, so that after a failure the
 * stored tasks are the file's first lines.
 */
final class FilePush {
  private static final int MAX_BATCH_TASKS = 2000;
  private static final int MAX_BATCH_BYTES = 1 << 20;

  private final GlobalFlags flags;
  private final PushTaskRequest defaults;
  private final TaskLines.@Nullable Format format;
  private final @Nullable Charset encoding;
  private final List<PushTaskRequest> batch = new ArrayList<>();
  private long batchFirstLine;
  private int batchBytes;
  private long confirmed;
  private long duplicates;

  /** Each task gets a deduplication key, so that a retry after a failover stores it only once. */
  private final String keyPrefix = "z4t-" + UUID.randomUUID() + "-";

  FilePush(
      GlobalFlags flags,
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
    // The input is read twice, and a pipe can be read only once, so it is copied.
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

    try (Z4Client client =
            Z4Client.connect(flags.targets, Duration.ofSeconds(15), flags.credentials());
        TaskLines lines = new TaskLines(file, encoding, format, defaults);
        ProgressBar bar = new ProgressBar(flags.terminal)) {
      for (PushTaskRequest task; (task = lines.next()) != null; ) {
        PushTaskRequest keyed =
            task.getDedupKey().isEmpty()
                ? task.toBuilder()
                    .setDedupKey(keyPrefix + "%010d".formatted(lines.number()))
                    .build()
                : task;
        if (batch.size() == MAX_BATCH_TASKS
            || batchBytes + keyed.getSerializedSize() > MAX_BATCH_BYTES) {
          pushBatch(client, bar, total);
        }
        batchFirstLine = batch.isEmpty() ? lines.number() : batchFirstLine;
        batchBytes += keyed.getSerializedSize();
        batch.add(keyed);
      }
      pushBatch(client, bar, total);
    }
    if (duplicates > 0) {
      flags.terminal.warn(
          "duplicate: " + duplicates + " of the " + total + " lines made no new task");
    }
    return total;
  }

  /** A line with no key of its own is a duplicate only of its own first try. */
  private void countDuplicates(PushBatchResponse answer) {
    for (int i = 0; i < answer.getDuplicatesCount(); i++) {
      PushTaskRequest task = batch.get(i);
      if (answer.getDuplicates(i)
          && (!task.getKey().isEmpty() || !task.getDedupKey().startsWith(keyPrefix))) {
        duplicates++;
      }
    }
  }

  private void pushBatch(Z4Client client, ProgressBar bar, long total) {
    try {
      if (!batch.isEmpty()) {
        countDuplicates(client.offerAll(batch));
      }
      confirmed += batch.size();
    } catch (Z4Exception e) {
      String rest = e.isOutcomeUnknown() ? "perhaps the next " + batch.size() : "no others";
      throw new IllegalStateException(
          e.getMessage()
              + "; the lines before line "
              + batchFirstLine
              + " were pushed, and "
              + rest,
          e);
    }
    batch.clear();
    batchBytes = 0;
    bar.show((int) (100 * confirmed / Math.max(1, total)), "of " + total);
  }
}
