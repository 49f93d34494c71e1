package io.z4.server.backup;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import io.z4.core.codec.MalformedException;
import io.z4.core.codec.NewerVersionException;
import io.z4.core.disk.Disk;
import io.z4.core.disk.Syncer;
import io.z4.core.queue.schema.Table;
import io.z4.core.raft.RaftSettings;
import io.z4.core.raft.StartException;
import io.z4.core.raft.folder.Restoration;
import io.z4.core.replica.Dump;
import io.z4.core.replica.DumpRestorer;
import io.z4.protocol.BackupHeader;
import io.z4.protocol.BackupRows;
import io.z4.protocol.backup.BackupReader;
import io.z4.protocol.backup.BadBackupException;
import io.z4.server.config.PeerSettings;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.slf4j.LoggerFactory;

/** The {@code z4 restore} command. */
public final class Restore {
  private static final long CLEAN_UP_SECONDS = 20;

  private record Restored(BackupHeader header) implements Restoration.State {
    @Override
    public int version() {
      return header.getVersion();
    }
  }

  private final Path file;
  private final Disk disk;
  private final BooleanSupplier stopped;
  private volatile boolean writeFailed;

  private Restore(Path file, Syncer syncer, BooleanSupplier stopped) {
    this.file = file;
    this.stopped = stopped;
    disk = new Disk(syncer, this::noteFailedWrite);
  }

  /** Returns false, because a restore has no reserved disk space to release for a retry. */
  private boolean noteFailedWrite() {
    writeFailed = true;
    return false;
  }

  /** Must run on the main thread. On a signal, the JVM waits for it to clean up and report. */
  public static String command(String[] arguments, Map<String, String> environment) {
    if (arguments.length != 2) {
      throw new StartException("restore needs one FILE, which z4t backup has written");
    }
    // The store logs a stack trace for each failure that it throws, such as a full disk.
    ((Logger) LoggerFactory.getLogger(Logger.ROOT_LOGGER_NAME)).setLevel(Level.OFF);
    AtomicBoolean stopped = new AtomicBoolean();
    Thread main = Thread.currentThread();
    Runnable stop =
        () -> {
          stopped.set(true);
          try {
            TimeUnit.SECONDS.timedJoin(main, CLEAN_UP_SECONDS);
          } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
          }
        };
    Runtime.getRuntime().addShutdownHook(new Thread(stop, "z4-stop"));
    return run(
        PeerSettings.from(environment).raft(), Path.of(arguments[1]), Syncer.real(), stopped::get);
  }

  /**
   * Returns what to tell the operator, or throws {@link StartException}.
   *
   * @param stopped whether to give up
   */
  public static String run(
      RaftSettings settings, Path file, Syncer syncer, BooleanSupplier stopped) {
    if (!Files.exists(file) || Files.isDirectory(file)) {
      throw new StartException(file + (Files.exists(file) ? " is a folder" : " does not exist"));
    }
    Restore restore = new Restore(file, syncer, stopped);
    Restoration.Report<Restored> report;
    try {
      report = Restoration.run(settings, restore.disk, restore::writeTo);
    } catch (StartException e) {
      throw e;
    } catch (BadBackupException e) {
      throw refusal(file + " " + e.getMessage());
    } catch (NewerVersionException e) {
      throw refusal(file + " is from a newer release: " + e.getMessage());
    } catch (MalformedException e) {
      throw refusal(file + " is damaged: " + e.getMessage());
    } catch (IOException | RuntimeException e) {
      throw refusal("cannot restore into " + settings.dataFolder() + ": " + restore.reason(e));
    }
    BackupHeader header = report.state().header;
    return """
    Restored %d tasks in %d queues, as of %s, into %s.
    %s is now a new cluster of one, with the id %s.
    Start it with the same variables. Any other peer needs an empty data folder to join it.\
    """
        .formatted(
            header.getTasks(),
            header.getQueues(),
            Instant.ofEpochSecond(header.getTakenAt().getSeconds()),
            settings.dataFolder(),
            report.peerId(),
            report.cluster());
  }

  private Restored writeTo(Path checkpoint, Path scratch) throws IOException {
    // Checking is far quicker than loading, but a pipe can be read only once.
    if (Files.isRegularFile(file)) {
      read(rows -> throwIfStopped());
    }
    try (DumpRestorer restorer = new DumpRestorer(scratch, disk, this::throwIfStopped)) {
      BackupHeader header = read(rows -> add(rows, restorer));
      long seconds = header.getTakenAt().getSeconds();
      if (!restorer
              .finish(checkpoint)
              .equals(new Dump.Totals(header.getQueues(), header.getTasks()))
          || seconds < 0
          || seconds > Instant.MAX.getEpochSecond()) {
        throw new MalformedException("its header does not describe its rows");
      }
      throwIfStopped();
      return new Restored(header);
    }
  }

  private BackupHeader read(Consumer<BackupRows> visitor) throws IOException {
    try (InputStream in = new FileInputStream(file.toFile())) {
      return BackupReader.read(in, visitor);
    }
  }

  private void add(BackupRows rows, DumpRestorer restorer) {
    Table table;
    try {
      table = Table.valueOf(rows.getTable());
    } catch (IllegalArgumentException e) {
      throw refusal(file + " has a table that this release does not know; use a newer z4");
    }
    for (int i = 0; i < rows.getKeysCount(); i++) {
      restorer.add(table, rows.getKeys(i).toByteArray(), rows.getValues(i).toByteArray());
    }
  }

  private void throwIfStopped() {
    if (stopped.getAsBoolean()) {
      throw refusal("stopped by a signal");
    }
  }

  /** Returns the operating system's message, which the store wraps in less useful ones. */
  private String reason(Throwable failure) {
    Throwable root = failure;
    while (root.getCause() != null) {
      root = root.getCause();
    }
    if (writeFailed && !(root instanceof IOException)) {
      // While it rolls back a failed write, the store may report its own files as damaged.
      return "a write failed, so the disk is full or faulty";
    }
    boolean plain =
        root instanceof IOException
            && !(root instanceof FileSystemException named && named.getReason() == null);
    return plain ? String.valueOf(root.getMessage()) : root.toString();
  }

  /** A reason may quote a name from the file, which must not move the cursor or begin a line. */
  private static StartException refusal(String reason) {
    return new StartException(reason.replaceAll("\\p{Cc}", " ") + "; nothing was restored");
  }
}
