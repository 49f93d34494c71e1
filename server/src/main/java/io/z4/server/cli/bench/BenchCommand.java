package io.z4.server.cli.bench;

import io.z4.server.cli.commands.Connections;
import io.z4.server.cli.commands.Subcommand;
import java.time.Duration;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
    name = "bench",
    description =
        "Push, confirm, deliver and ack tasks, and print the rate and latencies. The queue is"
            + " z4t-bench unless -q is given.")
public final class BenchCommand extends Subcommand {
  enum Part {
    PUSH,
    PULL
  }

  @Option(
      names = {"-n", "--tasks"},
      paramLabel = "N",
      description = "How many tasks (default: 500000).")
  @Nullable Long tasks;

  @Option(names = "--for", paramLabel = "TIME", description = "Push for this long, such as 30s.")
  @Nullable Duration time;

  @Option(names = "--size", paramLabel = "BYTES", description = "Of a payload (default: 256).")
  int size = 256;

  @Option(
      names = "--window",
      paramLabel = "N",
      description = "Unconfirmed pushes, and unacked tasks (default: 1000).")
  int window = 1000;

  @Option(names = "--rate", paramLabel = "N", description = "At most N pushes a second.")
  double rate = Double.POSITIVE_INFINITY;

  @Option(
      names = "--within",
      paramLabel = "TIME",
      description = "Schedule each task at random within this time.")
  Duration within = Duration.ZERO;

  @Option(
      names = "--priorities",
      paramLabel = "N",
      description = "Give each task one of N priorities, at random.")
  int priorities = 1;

  @Option(
      names = "--groups",
      paramLabel = "N",
      description = "Put each task in one of N groups, at random.")
  int groups;

  @Option(
      names = "--only",
      paramLabel = "push|pull",
      description = "Only fill the queue, or only drain it.")
  @Nullable Part only;

  @Option(
      names = "--queues",
      paramLabel = "N",
      description = "With --only push: spread over N queues.")
  int queues = 1;

  @Override
  protected void run(Connections peers) {
    long total = tasks != null ? tasks : time != null ? Long.MAX_VALUE : 500_000;
    if (total < 1 || window < 1 || queues < 1 || priorities < 1 || !(rate > 0)) {
      throw usageError("--tasks, --window, --rate, --priorities and --queues must be above 0");
    } else if (size < BenchRun.HEADER_BYTES || size > 3_900_000) {
      throw usageError("--size must be from " + BenchRun.HEADER_BYTES + " to 3900000");
    } else if ((queues > 1 && only != Part.PUSH) || (time != null && only == Part.PULL)) {
      throw usageError("--queues needs --only push, and --for does not go with --only pull");
    }
    BenchRun run =
        new BenchRun(this, peers, Objects.requireNonNullElse(flags().queue, "z4t-bench"), total);
    terminal().println(peers.runAndWait(run::start));
  }
}
