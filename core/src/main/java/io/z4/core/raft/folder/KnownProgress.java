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
 * ever gives such an entry up, so one that lacks it is an older copy. The Raft thread owns it.
 *
 * <p>Knowing less than the truth only lets an older copy pass. So the file is overwritten in place
 * and never synced, and one that cannot be read or written is no reason to stop.
 */
public final class KnownProgress {
  private static final Logger LOG = LoggerFactory.getLogger(KnownProgress.class);

  private final Path file;
  private final Disk disk;
  private final Map<UUID, Long> reached = new LinkedHashMap<>();
  private boolean changed;

  KnownProgress(Path file, Disk disk) {
    this.file = file;
    this.disk = disk;
    try {
      ByteReader in = ByteReader.ofSealed(new ByteReader(Files.readAllBytes(file)).sized());
      in.list(from -> Map.entry(from.uuid(), from.number()))
          .forEach(entry -> reached.put(entry.getKey(), entry.getValue()));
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
    try (FileChannel channel =
        FileChannel.open(file, StandardOpenOption.CREATE, StandardOpenOption.WRITE)) {
      disk.write(channel, new ByteWriter(128).sized(content.seal()).toArray(), 0);
    } catch (IOException e) {
      LOG.debug("Could not write {}: {}", file, e.toString());
    }
  }
}
