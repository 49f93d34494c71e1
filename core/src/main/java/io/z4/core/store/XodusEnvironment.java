package io.z4.core.store;

import static java.util.Objects.requireNonNull;

import io.z4.core.codec.DamageException;
import io.z4.core.codec.MalformedException;
import io.z4.core.disk.Disk;
import io.z4.core.disk.FileCheck;
import io.z4.core.disk.FileWork;
import io.z4.core.queue.schema.Table;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import jetbrains.exodus.env.Environment;
import jetbrains.exodus.env.EnvironmentConfig;
import jetbrains.exodus.env.EnvironmentImpl;
import jetbrains.exodus.env.Environments;
import jetbrains.exodus.env.StoreConfig;
import jetbrains.exodus.env.Transaction;
import jetbrains.exodus.env.TransactionalExecutable;
import jetbrains.exodus.log.LogConfig;
import org.jspecify.annotations.Nullable;

/** One Xodus environment: its settings, its trees and its files. Thread-safe. */
final class XodusEnvironment implements AutoCloseable {
  /**
   * The file size can never change, since the files' names depend on it. Small files keep garbage
   * collections short.
   */
  static final int FILE_BYTES = 4 << 20;

  final AtomicInteger openSnapshots = new AtomicInteger();

  private final Path folder;
  private final XodusFolder xodusFiles;
  private final Disk disk;
  private final Environment environment;
  private final Map<Table, TableTree> trees = new EnumMap<>(Table.class);

  private final LargeValues largeValues;
  private final RunMerger merger;
  private final SpaceCollector collector;
  private volatile boolean closed;

  /** Replaces the content of {@code folder} with that of a checkpoint, and opens it. */
  XodusEnvironment(Path folder, @Nullable Path checkpoint, Disk disk, StoreSizes sizes)
      throws IOException {
    this.folder = folder;

    this.disk = disk;
    Disk.delete(folder);
    Files.createDirectories(folder);
    List<Path> files = checkpoint == null ? List.of() : dataFiles(checkpoint);
    for (int i = 0; i < files.size(); i++) {
      Path file = files.get(i);
      Path own = folder.resolve(file.getFileName());
      if (i < files.size() - 1) {
        Disk.link(file, own);
      } else {
        disk.copy(file, own, Files.size(file));
      }
    }
    xodusFiles = new XodusFolder(folder, disk, sizes.openFiles());
    xodusFiles.computeChecksums();
    // Xodus silently drops a tail that it cannot read.
    long end =
        xodusFiles.all().stream()
            .mapToLong(file -> file.getAddress() + file.length())
            .max()
            .orElse(0);
    environment =
        Environments.newInstance(
            LogConfig.create(xodusFiles.reader(), xodusFiles), settings(sizes.pageCacheBytes()));
    if (((EnvironmentImpl) environment).getLog().getHighAddress() < end) {
      environment.close();
      throw new DamageException(requireNonNull(checkpoint), "Xodus cannot read it to its end");
    }
    largeValues = new LargeValues((EnvironmentImpl) environment, xodusFiles);
    RunBlockCache cache = new RunBlockCache(sizes.runCacheBytes());
    List<RunTree> runTrees = new ArrayList<>();
    environment.executeInExclusiveTransaction(
        transaction -> {
          for (Table table : Table.values()) {
            if (table.layout == Table.Layout.RUNS) {
              RowTree blocks = openRows(table + "_RUNS", false, transaction);
              RunTree tree = new RunTree(table, blocks, cache, sizes);
              runTrees.add(tree);
              trees.put(table, tree);
            } else {
              trees.put(table, openTree(table, transaction));
            }
          }
        });
    merger = new RunMerger(largeValues, runTrees, sizes.mergeStepBytes());
    collector =
        new SpaceCollector(
            (EnvironmentImpl) environment, largeValues, merger::runBytes, () -> closed);
  }

  /** Opens a table's tree. An existing table keeps its layout, which the tree's name records. */
  private TableTree openTree(Table table, Transaction transaction) {
    Table.Layout layout = table.layout;
    boolean scattered =
        layout == Table.Layout.SCATTERED_ROWS || layout == Table.Layout.SCATTERED_BLOCKS;
    boolean inBlocks =
        layout != Table.Layout.ROWS
            && layout != Table.Layout.SCATTERED_ROWS
            && !environment.storeExists(table.name(), transaction);
    RowTree rows = openRows(table.name() + (inBlocks ? "_BLOCKS" : ""), scattered, transaction);
    return inBlocks ? new BlockTree(rows, scattered) : rows;
  }

  private RowTree openRows(String name, boolean scattered, Transaction transaction) {
    // A B-tree reads a row for each key that it compares, and rewrites a page for each change.
    StoreConfig kind =
        environment.storeExists(name, transaction)
            ? StoreConfig.USE_EXISTING
            : scattered
                ? StoreConfig.WITHOUT_DUPLICATES_WITH_PREFIXING
                : StoreConfig.WITHOUT_DUPLICATES;
    return new RowTree(environment.openStore(name, kind, transaction), largeValues);
  }

  private static EnvironmentConfig settings(long cacheBytes) {
    return new EnvironmentConfig()
        .setLogFileSize(FILE_BYTES / 1024)
        .setMemoryUsage(cacheBytes)
        .setLogCacheShared(false)
        .setLogCacheNonBlocking(false)
        .setLogCachePageSize(XodusFile.PAGE_BYTES)
        .setEnvCompactOnOpen(false)
        .setTreeMaxPageSize(32)
        .setGcMinUtilization(50)
        .setGcRunPeriod(1000)
        .setGcTransactionTimeout(10)
        .setGcFilesDeletionDelay(0)
        .setGcStartIn(SpaceCollector.START_MILLIS)
        .setGcUtilizationFromScratch(true)
        .setEnvCloseForcedly(true)
        .setEnvGatherStatistics(false)
        .setManagementEnabled(false);
  }

  TableTree tree(Table table) {
    return requireNonNull(trees.get(table));
  }

  Transaction beginRead() {
    return environment.beginReadonlyTransaction();
  }

  /**
   * Runs a write transaction. It may commit in parts, so no read may begin meanwhile.
   *
   * @param cached whether what it writes should stay in the cache
   */
  void write(boolean cached, TransactionalExecutable writes) {
    throwIfDamaged();
    if (cached) {
      environment.executeInExclusiveTransaction(writes);
    } else {
      largeValues.writeUncached(writes);
    }
  }

  void throwIfDamaged() {
    xodusFiles.throwIfDamaged();
    try {
      merger.throwIfFailed();
    } catch (MalformedException e) {
      throw new DamageException(folder, e.getMessage());
    }
  }

  long diskBytes() {
    return ((EnvironmentImpl) environment).getLog().getNumberOfFiles() * FILE_BYTES;
  }

  RunMerger merger() {
    return merger;
  }

  SpaceCollector collector() {
    return collector;
  }

  /**
   * Xodus only appends, and deletes no file that an open transaction needs. So the full files can
   * be shared, and the last one is copied as far as the transaction sees it.
   *
   * @return for each new file, a check that it holds what Xodus wrote
   */
  Map<Path, FileWork> shareFiles(Transaction transaction, Path target) throws IOException {
    long end = transaction.getHighAddress();
    Map<Path, FileWork> checks = new HashMap<>();
    for (XodusFile file : xodusFiles.all()) {
      long bytes = Math.min(FILE_BYTES, end - file.getAddress());
      if (bytes <= 0) {
        break;
      }
      Path shared = target.resolve(file.path.getFileName());
      try {
        if (file.getAddress() + FILE_BYTES < end) {
          Disk.link(file.path, shared);
        } else {
          disk.copy(file.path, shared, bytes);
        }
        checks.put(shared, () -> file.verify(shared, bytes));
      } catch (IOException e) {
        // A collection from before the transaction began may have just deleted it.
        if (xodusFiles.holds(file)) {
          throw e;
        }
      }
    }
    return checks;
  }

  List<FileCheck> fileChecks() {
    return xodusFiles.all().stream().<FileCheck>map(file -> () -> verifyIfInUse(file)).toList();
  }

  private long verifyIfInUse(XodusFile file) throws IOException {
    long bytes = file.length();
    try {
      file.verify(file.path, bytes);
    } catch (IOException | UncheckedIOException | DamageException e) {
      if (!closed && xodusFiles.holds(file)) {
        throw e;
      }
    }
    return bytes;
  }

  private static List<Path> dataFiles(Path folder) throws IOException {
    return Disk.list(folder).stream().filter(file -> file.toString().endsWith(".xd")).toList();
  }

  /** Whether the store is closed. This becomes true before any file is closed or replaced. */
  boolean isClosed() {
    return closed;
  }

  @Override
  public void close() {
    closed = true;
    merger.close();
    environment.close();
  }
}
