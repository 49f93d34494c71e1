package io.z4.core.queue.model;

import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What has happened to a task since its push. It is {@link #NONE} in version 1.
 *
 * @param result a view that the caller must not change
 */
public record TaskHistory(
    List<Failure> failures,
    String progress,
    boolean cancelRequested,
    @Nullable Instant finishedAt,
    ByteBuffer result) {
  public static final TaskHistory NONE =
      new TaskHistory(List.of(), "", false, null, ByteBuffer.allocate(0));
}
