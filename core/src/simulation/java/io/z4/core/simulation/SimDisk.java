package io.z4.core.simulation;

import com.google.common.jimfs.Configuration;
import com.google.common.jimfs.Jimfs;
import io.z4.core.disk.Disk;
import io.z4.core.disk.FileWork;
import io.z4.core.disk.Syncer;
import java.io.IOException;
import java.io.SyncFailedException;
import java.io.UncheckedIOException;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.IntUnaryOperator;
import java.util.function.Predicate;
import java.util.stream.Stream;

/**
 * A disk that knows what was synced. A loss of power keeps that, and any part of the rest: each
 * sector of a file and each name in a folder is as it was last synced, or as it is now.
 */
public final class SimDisk implements Syncer {
  /** Small, so that short records tear too. The sync mark still fits in one. */
  private static final int SECTOR_BYTES = 32;

  /** A file or a folder as it was last synced. */
  private static final class Synced {
    final boolean folder;
    byte[] content = {};
    Map<String, Synced> names = Map.of();

    Synced(boolean folder) {
      this.folder = folder;
    }
  }

  /** All that a disk held at one moment, as a snapshot of its volume has it. */
  public static final class Copy {
    private final Synced root;

    private Copy(Synced root) {
      this.root = root;
    }
  }

  private final Path root;
  private final Map<Object, Synced> byFileKey = new HashMap<>();

  /** A real file system gives a deleted file's key to a new one, unless the file is still open. */
  private final List<FileChannel> keptOpen = new ArrayList<>();

  private int syncsUntilFailure;
  private Predicate<Path> ignored = path -> false;
  private long syncs;

  /** Watches a folder that is empty. */
  public SimDisk(Path root) {
    this.root = root;
  }

  public static SimDisk inMemory() {
    Configuration small = Configuration.unix().toBuilder().setBlockSize(1024).build();
    return new SimDisk(Jimfs.newFileSystem(small).getPath("/work"));
  }

  public Path root() {
    return root;
  }

  public Disk disk() {
    return new Disk(this, () -> false);
  }

  public long syncs() {
    return syncs;
  }

  /** Makes one sync fail: with 1 the next, with 0 none. */
  public void failSync(int number) {
    syncsUntilFailure = number;
  }

  /** Makes the syncs of some paths return without doing anything. */
  public void ignoreSyncs(Predicate<Path> paths) {
    ignored = paths;
  }

  @Override
  public void sync(Path file, FileChannel channel) throws IOException {
    sync(file);
  }

  @Override
  public void sync(Path path) throws IOException {
    syncs++;
    if (syncsUntilFailure > 0 && --syncsUntilFailure == 0) {
      throw new SyncFailedException("the sync of " + path + " failed");
    }
    if (!ignored.test(path)) {
      remember(path);
    }
  }

  /** Loses all that was not synced. No file may be open. */
  public void losePower() {
    losePower(bound -> 0);
  }

  /** {@code pick} chooses below a bound, from 0 for what was synced up to what was written. */
  public void losePower(IntUnaryOperator pick) {
    FileWork.run(
        () -> {
          Synced survivor = survivor(syncedOf(root), root, pick);
          wipe();
          restore(root, survivor);
        });
  }

  public Copy copy() {
    try {
      return new Copy(survivor(syncedOf(root), root, bound -> bound - 1));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** No file may be open. */
  void putBack(Copy copy) {
    wipe();
    FileWork.run(() -> restore(root, copy.root));
  }

  public void wipe() {
    FileWork.run(
        () -> {
          for (Path path : Disk.list(root)) {
            Disk.delete(path);
          }
          byFileKey.clear();
          for (FileChannel channel : keptOpen) {
            channel.close();
          }
          keptOpen.clear();
        });
  }

  /** Every file in or below a folder, sorted. */
  public static List<Path> files(Path folder) {
    try (Stream<Path> paths = Files.walk(folder)) {
      return paths.filter(Files::isRegularFile).sorted().toList();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public void flipBit(Path file, long bit) {
    FileWork.run(
        () -> {
          byte[] content = Files.readAllBytes(file);
          content[(int) (bit / 8)] ^= (byte) (1 << (bit % 8));
          Files.write(file, content);
          remember(file);
        });
  }

  public void truncate(Path file, long length) {
    FileWork.run(
        () -> {
          Files.write(file, Arrays.copyOf(Files.readAllBytes(file), (int) length));
          remember(file);
        });
  }

  private void remember(Path path) throws IOException {
    Synced synced = syncedOf(path);
    if (synced.folder) {
      synced.names = namesIn(path);
    } else {
      synced.content = Files.readAllBytes(path);
    }
  }

  private Synced syncedOf(Path path) throws IOException {
    BasicFileAttributes attributes = Files.readAttributes(path, BasicFileAttributes.class);
    if (path.getFileSystem().equals(FileSystems.getDefault())
        && !byFileKey.containsKey(attributes.fileKey())) {
      keptOpen.add(FileChannel.open(path));
    }
    return byFileKey.computeIfAbsent(
        attributes.fileKey(), key -> new Synced(attributes.isDirectory()));
  }

  private Map<String, Synced> namesIn(Path folder) throws IOException {
    Map<String, Synced> names = new TreeMap<>();
    for (Path path : Disk.list(folder)) {
      names.put(path.getFileName().toString(), syncedOf(path));
    }
    return names;
  }

  /** {@code now} is null for what has been deleted or renamed since. */
  private Synced survivor(Synced synced, Path now, IntUnaryOperator pick) throws IOException {
    Synced survivor = new Synced(synced.folder);
    if (!synced.folder) {
      survivor.content =
          now == null ? synced.content : torn(synced.content, Files.readAllBytes(now), pick);
      return survivor;
    }
    Map<String, Synced> present = now == null ? synced.names : namesIn(now);
    Set<String> names = new TreeSet<>(synced.names.keySet());
    names.addAll(present.keySet());
    survivor.names = new TreeMap<>();
    for (String name : names) {
      Synced kept = (pick.applyAsInt(2) == 0 ? synced.names : present).get(name);
      if (kept != null) {
        Path path = now != null && kept == present.get(name) ? now.resolve(name) : null;
        survivor.names.put(name, survivor(kept, path, pick));
      }
    }
    return survivor;
  }

  private static byte[] torn(byte[] synced, byte[] written, IntUnaryOperator pick) {
    int growth = written.length - synced.length;
    int length = synced.length + Integer.signum(growth) * pick.applyAsInt(Math.abs(growth) + 1);
    byte[] torn = Arrays.copyOf(synced, length);
    int end = Math.min(length, written.length);
    for (int at = 0; at < end; at += SECTOR_BYTES) {
      if (pick.applyAsInt(8) > 0) {
        System.arraycopy(written, at, torn, at, Math.min(SECTOR_BYTES, end - at));
      }
    }
    return torn;
  }

  private void restore(Path path, Synced survivor) throws IOException {
    if (survivor.folder) {
      Files.createDirectories(path);
      for (Map.Entry<String, Synced> child : survivor.names.entrySet()) {
        restore(path.resolve(child.getKey()), child.getValue());
      }
    } else {
      Files.write(path, survivor.content);
    }
    remember(path);
  }
}
