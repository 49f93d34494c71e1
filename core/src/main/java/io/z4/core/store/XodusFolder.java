package io.z4.core.store;

import static java.util.Objects.requireNonNull;

import io.z4.core.codec.DamageException;
import io.z4.core.disk.Disk;
import io.z4.core.disk.FileWork;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Collection;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.NavigableMap;
import java.util.Set;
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
  /** A start computes the checksums of so many files itself, and leaves the rest to a thread. */
  private static final int FILES_READ_AT_START = 32;

  private final Path folder;
  private final Disk disk;
  private final NavigableMap<Long, XodusFile> byAddress = new ConcurrentSkipListMap<>();

  /** The files that may be open and have their checksums in memory, least recently used first. */
  private final Set<XodusFile> inUse = new LinkedHashSet<>();

  private final int maxInUse;
  private volatile boolean closed;

  private @Nullable XodusFile written;
  private volatile @Nullable DamageException damage;

  XodusFolder(Path folder, Disk disk, int maxInUse) throws IOException {
    this.maxInUse = maxInUse;
    this.folder = folder;
    this.disk = disk;
    for (Path path : Disk.list(folder)) {
      long address = LogUtil.getAddress(String.valueOf(path.getFileName()));
      byAddress.put(address, new XodusFile(path, address, this));
    }
  }

  /** Has the checksums computed soon, while the files are as the checkpoint's check found them. */
  void computeChecksums() throws IOException {
    List<XodusFile> newestFirst = List.copyOf(byAddress.descendingMap().values());
    int now = Math.min(FILES_READ_AT_START, newestFirst.size());
    for (XodusFile file : newestFirst.subList(0, now)) {
      file.useChecksums();
    }
    if (now < newestFirst.size()) {
      List<XodusFile> rest = newestFirst.subList(now, newestFirst.size());
      Thread thread = new Thread(() -> rest.forEach(this::computeUnlessClosed), "z4-checksums");
      thread.setDaemon(true);
      thread.start();
    }
  }

  private void computeUnlessClosed(XodusFile file) {
    try {
      if (!closed) {
        file.useChecksums();
      }
    } catch (IOException | DamageException e) {
      // Whoever uses the file next tries again, and reports the failure.
    }
  }

  /** Reads bytes that Xodus has committed, past its cache. They must be in one file. */
  ByteBuffer read(long address, int count) {
    int position = (int) (address % XodusEnvironment.FILE_BYTES);
    return requireNonNull(byAddress.get(address - position)).read(position, count);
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

  DamageException remember(DamageException found) {
    damage = found;
    return found;
  }

  /** Call it after each use of a file, without that file's lock. */
  void used(XodusFile file) {
    XodusFile surplus;
    synchronized (inUse) {
      inUse.remove(file);
      inUse.add(file);
      if (inUse.size() <= maxInUse) {
        return;
      }
      surplus = inUse.iterator().next();
      inUse.remove(surplus);
    }
    if (closed) {
      surplus.close();
    } else {
      surplus.putAway();
    }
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
        closed = true;
        all().forEach(XodusFile::close);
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
      old.close();
    }
    Path path = folder.resolve(LogUtil.getLogFilename(address));
    try (RandomAccessFile handle = new RandomAccessFile(path.toFile(), "rw")) {
      handle.setLength(length);
      XodusFile file = new XodusFile(path, address, this);
      file.useChecksums();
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
      FileWork.run(file::delete);
      synchronized (inUse) {
        inUse.remove(file);
      }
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
