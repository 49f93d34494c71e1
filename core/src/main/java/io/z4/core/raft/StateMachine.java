package io.z4.core.raft;

import io.z4.core.disk.FileCheck;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The state to which committed entries are applied. Unless it says otherwise, a method runs on the
 * apply thread, in the order of the log. An exception halts the peer.
 */
public interface StateMachine {
  /**
   * Replaces the whole state. It is the first call, and comes again when a snapshot arrives.
   *
   * @param checkpoint a folder that {@link Frozen#writeTo} filled, on any peer; its files must not
   *     be changed. Null means the empty state.
   */
  void restore(@Nullable Path checkpoint) throws IOException;

  /**
   * The state has this cluster version from now on. It is called after each {@link #restore}, and
   * for each membership in the log. Between two restores the version never falls.
   */
  void useVersion(int version);

  /** Applies a committed entry. Those after the last checkpoint come again after a restart. */
  void apply(long index, byte[] entry);

  /** This peer leads in {@code term}, and all entries of earlier terms have been applied. */
  void lead(long term);

  /**
   * This peer no longer leads. Its proposals that have not been applied have an unknown outcome.
   */
  void follow();

  Frozen freeze();

  /** Estimates the size of a checkpoint that is taken now. Any thread may call it. */
  long diskBytes();

  /** Checks of the files that hold the state now. Any thread may call it, and run them. */
  default List<FileCheck> fileChecks() {
    return List.of();
  }

  /** Releases the state. No other call follows. */
  void close();

  /** The state at one index. It is written on another thread while entries are applied. */
  interface Frozen extends AutoCloseable {
    /** Fills an empty folder with plain files, which the caller syncs. */
    void writeTo(Path folder) throws IOException;

    /**
     * Throws a {@code DamageException} if a file from {@link #writeTo} is damaged. A state that is
     * written from memory has nothing to check.
     */
    default void verify(Path file) throws IOException {}

    @Override
    void close();
  }
}
