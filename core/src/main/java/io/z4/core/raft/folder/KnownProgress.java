package io.z4.core.raft.folder;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.MalformedException;
import io.z4.core.disk.Disk;
import io.z4.core.raft.cluster.Membership;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.UUID;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * For each other member's data folder, a committed entry that it is known to have synced. No folder
 * ever gives such an entry up, so one that lacks it is an older copy. It also has the highest
 * commit index that a leader has announced. The Raft thread owns it.
 *
 * <p>Knowing less than the truth only lets an older copy pass. So the file is overwritten in place
 * and never synced, and one that cannot be read or written is no reason to stop.
 */
public final class KnownProgress {
  private static final Logger LOG = LoggerFactory.getLogger(KnownProgress.class);

  private final Path file;
  private final Disk disk;
  private final Map<UUID, Long> reached = new LinkedHashMap<>();
  private long committedIndex;

  /** The term of the leader that announced {@link #committedIndex}. */
  private long committedTerm;

  private boolean changed;

  KnownProgress(Path file, Disk disk) {
    this.file = file;
    this.disk = disk;
    try {
      ByteReader in = ByteReader.ofSealed(new ByteReader(Files.readAllBytes(file)).sized());
      in.list(from -> Map.entry(from.uuid(), from.number()))
          .forEach(entry -> reached.put(entry.getKey(), entry.getValue()));
      committedTerm = in.number();
      committedIndex = in.number();
    } catch (IOException | MalformedException e) {
      LOG.debug("Nothing is known of the other peers' progress: {}", e.toString());
    }
  }

  /** Returns 0 if nothing is known. */
  public long of(UUID folder) {
    return reached.getOrDefault(folder, 0L);
  }

  public void raise(UUID folder, long index) {
    if (index > of(folder)) {
      reached.put(folder, index);
      changed = true;
    }
  }

  /**
   * Returns an index that the log of every rightful leader reaches, or 0.
   *
   * @param lastTerm that of this peer's last entry. An entry of a later term than the announcement
   *     takes its place: either it follows the announced entries, or the cluster has gone on
   *     without them.
   */
  public long committedIndex(long lastTerm) {
    return lastTerm > committedTerm ? 0 : committedIndex;
  }

  /** The leader of {@code term} has committed {@code index}, which this peer may not have yet. */
  public void raiseCommitted(long term, long index, long lastTerm) {
    if (index > committedIndex(lastTerm)) {
      committedTerm = term;
      committedIndex = index;
      changed = true;
    }
  }

  /** What was known of one cluster says nothing about the next. */
  void forget() throws IOException {
    reached.clear();
    committedTerm = 0;
    committedIndex = 0;
    Files.deleteIfExists(file);
  }

  /** Forgets the folders that are not members, and writes down the rest. */
  public void save(Membership membership) {
    if (!changed) {
      return;
    }
    changed = false;
    reached.keySet().removeIf(folder -> membership.byFolder(folder) == null);
    ByteWriter content = new ByteWriter(128);
    content.list(
        reached.entrySet(), (entry, to) -> to.uuid(entry.getKey()).number(entry.getValue()));
    content.number(committedTerm).number(committedIndex);
    try (FileChannel channel =
        FileChannel.open(file, StandardOpenOption.CREATE, StandardOpenOption.WRITE)) {
      disk.write(channel, new ByteWriter(128).sized(content.seal()).toArray(), 0);
    } catch (IOException e) {
      LOG.debug("Could not write {}: {}", file, e.toString());
    }
  }
}
