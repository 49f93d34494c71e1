package io.z4.core.store;

import static java.util.Objects.requireNonNull;

import io.z4.core.codec.DamageException;
import io.z4.core.disk.Disk;
import io.z4.core.disk.FileWork;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.concurrent.ConcurrentSkipListMap;
import jetbrains.exodus.io.AbstractDataWriter;
import jetbrains.exodus.io.Block;
import jetbrains.exodus.io.DataReader;
import jetbrains.exodus.io.RemoveBlockType;
import jetbrains.exodus.log.LogUtil;
import org.jspecify.annotations.Nullable;

/**
 * Gives Xodus access to its folder through {@link XodusFile}s. It never syncs, since the folder is
 * scratch space, and takes no lock, since the data folder has one. Thread-safe.
 */
final class XodusFolder extends AbstractDataWriter {
  /** This covers 4 GiB. In a larger store, a scattered read may have to open its file first. */
  private static final int MAX_OPEN_FILES = 1024;

  private final Path folder;
  private final Disk disk;
  private final NavigableMap<Long, XodusFile> byAddress = new ConcurrentSkipListMap<>();

  /** The open files, with the least recently used first. */
  private final Map<XodusFile, RandomAccessFile> open =
      new LinkedHashMap<>(MAX_OPEN_FILES, 1, true);

  private @Nullable XodusFile written;
  private volatile @Nullable DamageException damage;

  XodusFolder(Path folder, Disk disk) throws IOException {
    this.folder = folder;
    this.disk = disk;
    for (Path path : Disk.list(folder)) {
      long address = LogUtil.getAddress(String.valueOf(path.getFileName()));
      byAddress.put(address, new XodusFile(path, address, this));
    }
  }

  Collection<XodusFile> all() {
    return byAddress.values();
  }

  boolean holds(XodusFile file) {
    return file.equals(byAddress.get(file.getAddress()));
  }

  /** Throws if any thread has found damage, since Xodus's collector would only log it. */
  void throwIfDamaged() {
    DamageException found = damage;
    if (found != null) {
      throw found;
    }
  }

  DamageException damaged(XodusFile file, String reason) {
    return remember(new DamageException(file.path, reason));
  }

  DamageException remember(DamageException found) {
    damage = found;
    return found;
  }

  synchronized RandomAccessFile opened(XodusFile file, String mode) throws IOException {
    RandomAccessFile handle = open.get(file);
    if (handle == null) {
      if (open.size() == MAX_OPEN_FILES) {
        close(open.keySet().iterator().next());
      }
      handle = new RandomAccessFile(file.path.toFile(), file.equals(written) ? "rw" : mode);
      open.put(file, handle);
    }
    return handle;
  }

  DataReader reader() {
    return new DataReader() {
      @Override
      public String getLocation() {
        return folder.toString();
      }

      @Override
      public Iterable<Block> getBlocks() {
        return getBlocks(0);
      }

      @Override
      public Iterable<Block> getBlocks(long fromAddress) {
        return List.copyOf(byAddress.tailMap(fromAddress).values());
      }

      @Override
      public void close() {
        all().forEach(XodusFolder.this::close);
      }
    };
  }

  @Override
  public synchronized Block write(byte[] bytes, int offset, int count) {
    XodusFile file = requireNonNull(written);
    while (true) {
      try {
        file.append(bytes, offset, count);
        return file;
      } catch (IOException e) {
        if (!disk.makeRoom().getAsBoolean()) {
          throw new UncheckedIOException(e);
        }
      }
    }
  }

  @Override
  protected synchronized Block openOrCreateBlockImpl(long address, long length) {
    XodusFile file = byAddress.get(address);
    if (file == null || file.length() != length) {
      file = resize(address, length);
    }
    close(file);
    written = file;
    return file;
  }

  @Override
  public synchronized void truncateBlock(long address, long length) {
    resize(address, length);
  }

  private XodusFile resize(long address, long length) {
    XodusFile old = byAddress.get(address);
    if (old != null) {
      FileWork.run(() -> old.verify(old.path, old.length()));
      close(old);
    }
    Path path = folder.resolve(LogUtil.getLogFilename(address));
    try (RandomAccessFile handle = new RandomAccessFile(path.toFile(), "rw")) {
      handle.setLength(length);
      XodusFile file = new XodusFile(path, address, this);
      byAddress.put(address, file);
      return file;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  @Override
  public void removeBlock(long address, RemoveBlockType how) {
    XodusFile file = byAddress.remove(address);
    if (file != null) {
      close(file);
      FileWork.run(() -> Files.delete(file.path));
    }
  }

  private synchronized void close(XodusFile file) {
    RandomAccessFile handle = open.remove(file);
    if (handle != null) {
      FileWork.run(handle::close);
    }
  }

  @Override
  protected synchronized void closeImpl() {
    written = null;
  }

  @Override
  protected void syncImpl() {}

  @Override
  protected void clearImpl() {
    throw new DamageException(folder, "Xodus cannot read it");
  }

  @Override
  public boolean lock(long timeoutMillis) {
    return true;
  }

  @Override
  public boolean release() {
    return true;
  }

  @Override
  public String lockInfo() {
    return "";
  }
}
