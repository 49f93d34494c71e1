package io.z4.server.cli.input;

import io.z4.protocol.PushTaskRequest;
import java.time.Duration;
import java.time.Instant;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The flags that say when a task is due. */
public final class DueTimeFlags {
  @Option(
      names = "--at",
      paramLabel = "TIME",
      description = "At this time, such as 2030-01-31T09:00:00Z; UTC unless it has an offset.")
  public @Nullable Instant at;

  @Option(names = "--in", paramLabel = "DELAY", description = "After this long, such as 10m.")
  public @Nullable Duration in;

  public void applyTo(PushTaskRequest.Builder push) {
    if (at != null) {
      push.setScheduleTime(TimeParser.toTimestamp(at));
    } else if (in != null) {
      push.setDelayMillis(in.toMillis());
    }
  }
}
