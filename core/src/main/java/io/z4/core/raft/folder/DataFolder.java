package io.z4.core.raft.folder;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.z4.core.codec.DamageException;
import io.z4.core.codec.UnreadableException;
import io.z4.core.disk.Disk;
import io.z4.core.disk.FileWork;
import io.z4.core.raft.ConflictException;
import io.z4.core.raft.Guard;
import io.z4.core.raft.OlderCopyException;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.StartException;
import io.z4.core.raft.StateDamageException;
import io.z4.core.raft.checkpoint.CheckpointFolder;
import io.z4.core.raft.cluster.Membership;
import io.z4.core.raft.log.SegmentedLog;
import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A peer's data folder, locked against other processes.
 *
 * <pre>
 * identity, identity.copy   the peer and cluster that own the folder, and its format
 * log/                      see {@link SegmentedLog}
 * checkpoints/              see {@link CheckpointFolder}
 * progress                  see {@link KnownProgress}
 * conflict                  why the peer left its cluster; no peer starts while it exists
 * restoring/                see {@link Restoration}; no peer starts while it exists
 * damaged-N/                damaged files that were set aside; z4 never deletes them
 * </pre>
 */
public final class DataFolder implements Closeable {
  /** The id of a peer that was never given one. */
  static final String DEFAULT_PEER_ID = "z4";

  private static final Logger LOG = LoggerFactory.getLogger(DataFolder.class);
  static final List<String> IDENTITY_FILES = List.of("identity", "identity.copy");
  static final String LOCK = "lock";
  static final String LOG_FOLDER = "log";
  static final String CHECKPOINTS = "checkpoints";
  static final String RESTORING = "restoring";

  private final Path root;
  private final RaftEnvironment environment;
  private final FileChannel lock;
  private final KnownProgress progress;
  private final boolean hardLinks;
  private FolderIdentity identity;
  private CheckpointFolder checkpoints;
  private SegmentedLog log;
  private volatile long lastDamageMillis;

  /**
   * Opens or creates the folder, and checks all that is in it.
   *
   * @param refillable whether it is opened to take part in its cluster. Then damaged files are set
   *     aside, if other peers can refill this one.
   */
  public DataFolder(
      Path root,
      @Nullable String peerId,
      long segmentBytes,
      RaftEnvironment environment,
      boolean refillable)
      throws IOException {
    this.root = root;
    this.environment = environment;
    environment.disk().createFolder(root);
    lock = lock(root);
    try {
      requireNoRestore(root);
      if (refillable && Files.exists(conflictMark())) {
        throw new StartException(new String(Files.readAllBytes(conflictMark()), UTF_8));
      }
      identity = claimIdentity(peerId);
      hardLinks = !refillable || HardLinks.areAvailable(root);
      progress = new KnownProgress(root.resolve("progress"), environment.disk());
      Contents contents = openContents(segmentBytes, refillable);
      checkpoints = contents.checkpoints();
      log = contents.log();
      DamageException dropped = log.droppedDamage();
      if (refillable && dropped != null) {
        LOG.error("{}. The checkpoint replaces it; check the disk.", dropped.getMessage());
        noteDamage();
      }
      if (identity.cluster() == null && log.lastAppended() > 0) {
        // The peer crashed while founding a cluster.
        joinCluster(environment.randomId());
      }
    } catch (IOException | RuntimeException e) {
      lock.close();
      throw e;
    }
  }

  static void requireExists(Path root) {
    if (IDENTITY_FILES.stream().noneMatch(name -> Files.exists(root.resolve(name)))) {
      throw new StartException(root + " is not a z4 data folder; set Z4_DATA_DIR");
    }
  }

  public Path root() {
    return root;
  }

  /** Returns false if each checkpoint has to copy the whole state. */
  public boolean hasHardLinks() {
    return hardLinks;
  }

  public KnownProgress progress() {
    return progress;
  }

  public FolderIdentity identity() {
    return identity;
  }

  public String peerId() {
    return identity.peerId().isEmpty() ? DEFAULT_PEER_ID : identity.peerId();
  }

  public CheckpointFolder checkpoints() {
    return checkpoints;
  }

  public SegmentedLog log() {
    return log;
  }

  public void joinCluster(UUID cluster) throws IOException {
    progress.forget();
    update(identity.inCluster(cluster));
  }

  /** Call this before anything of a cluster version is written to the folder. */
  public void raiseFormat(int version) {
    FileWork.run(() -> update(identity.withFormat(Math.max(identity.format(), version))));
  }

  /** Records in the identity what the log's latest membership says, once that is committed. */
  public void recordCommittedMembership(boolean removed) throws IOException {
    Membership membership = log.membership();
    if (!membership.voters().isEmpty() && log.isMembershipCommitted()) {
      // The format falls again if the entry that raised the version was replaced before it
      // committed.
      update(identity.withFormat(membership.version()));
      boolean voter = membership.isVoter(identity.folder()) && !removed;
      recordMembership(voter, voter && membership.all().size() == 1);
    }
  }

  void recordMembership(boolean voter, boolean alone) throws IOException {
    update(identity.asMember(voter, alone));
  }

  private void update(FolderIdentity next) throws IOException {
    if (!next.equals(identity)) {
      identity = store(next);
    }
  }

  /**
   * Tells the next start of damage that checking the files would not find. It sets them aside,
   * unless only the state was damaged or a read has failed. Then it checks them first.
   */
  public void markDamaged(DamageException damage) throws IOException {
    boolean mayBeSound =
        damage instanceof StateDamageException || damage instanceof UnreadableException;
    mark(mayBeSound ? stateDamageMark() : damageMark(), damage);
  }

  /** Makes the next start set the files aside, even if the copy is from when the peer was alone. */
  public void markOlderCopy(OlderCopyException older) throws IOException {
    recordMembership(false, false);
    mark(damageMark(), older);
  }

  /** Makes every later start fail with the same message, until a {@link Recovery}. */
  public void markConflict(ConflictException conflict) throws IOException {
    mark(conflictMark(), conflict);
  }

  void clearConflict() throws IOException {
    if (Files.deleteIfExists(conflictMark())) {
      environment.disk().sync(root);
    }
  }

  private void mark(Path file, RuntimeException reason) throws IOException {
    environment.disk().replace(file, String.valueOf(reason.getMessage()).getBytes(UTF_8));
  }

  /** Records that damage was found, and that the peer goes on. */
  public void noteDamage() {
    lastDamageMillis = System.currentTimeMillis();
  }

  /** Returns when this run last found damage, also at its start, or 0. For any thread. */
  public long lastDamageMillis() {
    return lastDamageMillis;
  }

  /** Writes each identity file again that is not as it should be. */
  public void mendIdentityFiles() throws IOException {
    if (writeIdentityFiles(identity)) {
      LOG.error("An identity file in {} was damaged, and is written again; check the disk.", root);
      noteDamage();
    }
  }

  @Override
  public void close() throws IOException {
    try (lock) {
      log.close();
    }
  }

  static FileChannel lock(Path root) throws IOException {
    FileChannel channel =
        FileChannel.open(root.resolve(LOCK), StandardOpenOption.CREATE, StandardOpenOption.WRITE);
    boolean locked;
    try {
      locked = channel.tryLock() != null;
    } catch (OverlappingFileLockException e) {
      locked = false;
    }
    if (!locked) {
      channel.close();
      throw new StartException(
          "the data folder " + root + " is in use by another z4; stop that, or set Z4_DATA_DIR");
    }
    return channel;
  }

  /** Refuses what a killed restore has left, which could pass for an empty or a whole folder. */
  static void requireNoRestore(Path root) {
    if (Files.exists(root.resolve(RESTORING))) {
      throw new StartException(
          "a restore into " + root + " did not finish; run z4 restore again, or empty the folder");
    }
  }

  private FolderIdentity claimIdentity(@Nullable String peerId) throws IOException {
    FolderIdentity found = readIdentity();
    if (found == null) {
      if (SegmentedLog.holdsEntries(logFolder())) {
        throw new DamageException(root.resolve(IDENTITY_FILES.get(0)), "it is missing");
      }
      HardLinks.require(root);
      SegmentedLog.create(logFolder(), environment.disk());
      found = new FolderIdentity(1, "", newFolderId(String.valueOf(peerId)), null, false, false);
    }
    if (peerId != null && !found.peerId().isEmpty() && !found.peerId().equals(peerId)) {
      throw new StartException(
          "the data folder %s belongs to the peer %s, not to %s; check Z4_PEER_ID and Z4_DATA_DIR"
              .formatted(root, found.peerId(), peerId));
    }
    return store(peerId == null ? found : found.withPeerId(peerId));
  }

  private @Nullable FolderIdentity readIdentity() throws IOException {
    DamageException damage = null;
    for (String name : IDENTITY_FILES) {
      Path file = root.resolve(name);
      if (Files.exists(file)) {
        try {
          int highestFormat = environment.program().highestVersion();
          return FolderIdentity.decode(file, Disk.readAll(file), highestFormat);
        } catch (DamageException e) {
          LOG.warn("{}", e.getMessage());
          damage = e;
        }
      }
    }
    if (damage != null) {
      throw damage;
    }
    return null;
  }

  private FolderIdentity store(FolderIdentity next) throws IOException {
    writeIdentityFiles(next);
    return next;
  }

  /** Returns whether any file had to be written. */
  private boolean writeIdentityFiles(FolderIdentity next) throws IOException {
    byte[] content = next.encode();
    boolean written = false;
    for (String name : IDENTITY_FILES) {
      Path file = root.resolve(name);
      if (!holds(file, content)) {
        environment.disk().replace(file, content);
        written = true;
      }
    }
    return written;
  }

  private static boolean holds(Path file, byte[] content) throws IOException {
    try {
      return Arrays.equals(Disk.readAll(file), content);
    } catch (DamageException e) {
      return false;
    }
  }

  private record Contents(CheckpointFolder checkpoints, SegmentedLog log) {}

  private Contents openContents(long segmentBytes, boolean refillable) throws IOException {
    boolean canRefill = refillable && !identity.alone();
    boolean failedBefore = Files.deleteIfExists(stateDamageMark());
    if (failedBefore || Files.exists(damageMark())) {
      noteDamage();
    }
    if (canRefill && Files.exists(damageMark())) {
      setAside(new String(Files.readAllBytes(damageMark()), UTF_8));
    }
    Files.deleteIfExists(damageMark());
    try {
      return openContents(segmentBytes);
    } catch (DamageException damage) {
      if (!canRefill) {
        throw damage;
      }
      if (damage instanceof UnreadableException && !failedBefore) {
        // One failed read must not cost the vote, since it may strike a majority at once.
        markDamaged(damage);
        throw damage;
      }
      noteDamage();
      mark(damageMark(), damage);
      setAside(String.valueOf(damage.getMessage()));
      return openContents(segmentBytes);
    }
  }

  private Contents openContents(long segmentBytes) throws IOException {
    CheckpointFolder found = new CheckpointFolder(checkpointFolder(), environment.disk());
    return new Contents(
        found,
        new SegmentedLog(
            logFolder(), found.latest(), segmentBytes, environment, this::raiseFormat));
  }

  /**
   * Moves damaged files aside. The new folder id is stored first and the damage mark is removed
   * last, so that after a crash in between the peer cannot vote under its old id.
   */
  private void setAside(String damage) throws IOException {
    identity = store(identity.withFolderId(newFolderId(identity.peerId())));
    int number = 1;
    while (Files.exists(root.resolve("damaged-" + number))) {
      number++;
    }
    Path aside = root.resolve("damaged-" + number);
    environment.disk().createFolder(aside);
    for (Path part : List.of(logFolder(), checkpointFolder())) {
      if (Files.exists(part)) {
        environment.disk().rename(part, aside.resolve(part.getFileName()));
      }
    }
    SegmentedLog.create(logFolder(), environment.disk());
    environment.disk().rename(damageMark(), aside.resolve("reason"));
    environment.disk().sync(root);
    LOG.error("{}. The files are now in {}; the leader will refill this peer.", damage, aside);
  }

  private UUID newFolderId(String peerId) {
    return environment.guards(Guard.FOLDER_IDENTITY)
        ? environment.randomId()
        : UUID.nameUUIDFromBytes(peerId.getBytes(UTF_8));
  }

  private Path logFolder() {
    return root.resolve(LOG_FOLDER);
  }

  private Path checkpointFolder() {
    return root.resolve(CHECKPOINTS);
  }

  private Path conflictMark() {
    return root.resolve("conflict");
  }

  private Path damageMark() {
    return root.resolve("damaged");
  }

  private Path stateDamageMark() {
    return root.resolve("state-damaged");
  }
}
