package io.z4.core.queue.model;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import java.util.List;

/**
 * The options of a push. They travel as one value from the command to the task's row to the {@link
 * Task}. Empty text or 0 means that an option is not set. Those from {@code key} on need version 2.
 *
 * @param priority from {@code -MAX_PRIORITY} to {@link #MAX_PRIORITY}; higher goes first
 * @param replaces whether the push replaces the task that holds its key
 * @param keepSeconds {@link #KEEP_UNSET} leaves it to the queue
 * @param after distinct names of stages
 */
public record PushOptions(
    String dedupKey,
    int priority,
    String groupKey,
    long ttlSeconds,
    String key,
    boolean replaces,
    long keepSeconds,
    String tenant,
    String stage,
    List<String> after,
    boolean afterFailures) {
  public static final long KEEP_UNSET = -1;
  public static final PushOptions NONE = new PushOptions("", 0, "", 0);
  public static final int MAX_PRIORITY = 1000;

  /** A push in the log starts with a bit for each optional part. This one is for the first four. */
  private static final int HAS_VERSION_1_OPTIONS = 4;

  private static final int HAS_KEY = 8;
  private static final int REPLACES = 16;
  private static final int HAS_KEEP = 32;
  private static final int HAS_TENANT = 64;
  private static final int HAS_STAGE = 128;
  private static final int HAS_AFTER = 256;
  private static final int AFTER_FAILURES = 512;

  /** All bits that {@link #parts} can set. A new option needs a new bit, so old logs still read. */
  public static final int KNOWN_PARTS = 1020;

  public PushOptions(String dedupKey, int priority, String groupKey, long ttlSeconds) {
    this(dedupKey, priority, groupKey, ttlSeconds, "", false, KEEP_UNSET, "", "", List.of(), false);
  }

  public static PushOptions read(long parts, ByteReader in) {
    PushOptions first =
        (parts & HAS_VERSION_1_OPTIONS) == 0
            ? NONE
            : new PushOptions(in.text(), in.count() - MAX_PRIORITY, in.text(), in.number());
    return first.withLater(parts, in);
  }

  /** Adds the options that {@link #writeLater} wrote. */
  public PushOptions withLater(long parts, ByteReader in) {
    if (parts < HAS_KEY) {
      return this;
    }
    // Names that differ only in broken characters are the same once they have been written.
    return new PushOptions(
        dedupKey,
        priority,
        groupKey,
        ttlSeconds,
        (parts & HAS_KEY) == 0 ? "" : in.text(),
        (parts & REPLACES) != 0,
        (parts & HAS_KEEP) == 0 ? KEEP_UNSET : in.number(),
        (parts & HAS_TENANT) == 0 ? "" : in.text(),
        (parts & HAS_STAGE) == 0 ? "" : in.text(),
        (parts & HAS_AFTER) == 0
            ? List.of()
            : in.list(ByteReader::text).stream().distinct().toList(),
        (parts & AFTER_FAILURES) != 0);
  }

  /** The bits that tell {@link #read} what {@link #write} has written. */
  public int parts() {
    return (hasVersion1Options() ? HAS_VERSION_1_OPTIONS : 0) | laterParts();
  }

  /** The bits of the options that came after version 1. */
  public int laterParts() {
    return (key.isEmpty() ? 0 : HAS_KEY)
        | (replaces ? REPLACES : 0)
        | (keepSeconds == KEEP_UNSET ? 0 : HAS_KEEP)
        | (tenant.isEmpty() ? 0 : HAS_TENANT)
        | (stage.isEmpty() ? 0 : HAS_STAGE)
        | (after.isEmpty() ? 0 : HAS_AFTER)
        | (afterFailures ? AFTER_FAILURES : 0);
  }

  private boolean hasVersion1Options() {
    return !dedupKey.isEmpty() || priority != 0 || !groupKey.isEmpty() || ttlSeconds != 0;
  }

  public ByteWriter write(ByteWriter out) {
    if (hasVersion1Options()) {
      out.text(dedupKey).number((long) priority + MAX_PRIORITY).text(groupKey).number(ttlSeconds);
    }
    return writeLater(out);
  }

  public ByteWriter writeLater(ByteWriter out) {
    out.textIfAny(key);
    if (keepSeconds != KEEP_UNSET) {
      out.number(keepSeconds);
    }
    out.textIfAny(tenant).textIfAny(stage);
    return after.isEmpty() ? out : out.list(after, (name, to) -> to.text(name));
  }

  /** The length of all text in the options, for estimates of size. */
  public int textLength() {
    int length =
        dedupKey.length() + groupKey.length() + key.length() + tenant.length() + stage.length();
    for (int i = 0; i < after.size(); i++) {
      length += 2 + after.get(i).length();
    }
    return length;
  }

  /** The options that stay with the task. The deduplication key has a table of its own. */
  public PushOptions withoutDedupKey() {
    return dedupKey.isEmpty() ? this : withDedupKey("");
  }

  public PushOptions withDedupKey(String newDedupKey) {
    return with(newDedupKey, ttlSeconds, key);
  }

  public PushOptions withoutTtl() {
    return ttlSeconds == 0 ? this : with(dedupKey, 0, key);
  }

  public PushOptions withoutKey() {
    return with(dedupKey, ttlSeconds, "");
  }

  private PushOptions with(String newDedupKey, long newTtlSeconds, String newKey) {
    return new PushOptions(
        newDedupKey,
        priority,
        groupKey,
        newTtlSeconds,
        newKey,
        replaces && !newKey.isEmpty(),
        keepSeconds,
        tenant,
        stage,
        after,
        afterFailures);
  }
}
