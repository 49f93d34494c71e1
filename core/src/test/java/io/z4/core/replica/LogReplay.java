package io.z4.core.replica;

import io.z4.core.codec.ByteReader;
import io.z4.core.disk.Disk;
import io.z4.core.disk.Syncer;
import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.zip.GZIPInputStream;

/**
 * Applies a recorded log to a replica and lists its digests. The script release-1/record also
 * compiles this class against release 1, so it may use only what that release has.
 */
final class LogReplay {
  private LogReplay() {}

  /** Takes a log file and an empty scratch folder, and writes the digests to a third path. */
  public static void main(String[] args) throws IOException {
    List<byte[]> entries = entries(Files.newInputStream(Path.of(args[0])));
    Files.write(Path.of(args[2]), digests(entries, Path.of(args[1])));
  }

  /** Returns a line for each mark. The replica restarts from a checkpoint after each one. */
  static List<String> digests(List<byte[]> entries, Path folder) throws IOException {
    OutcomeDigest results = new OutcomeDigest();
    Disk disk = new Disk(Syncer.real(), () -> false);
    Replica replica = new Replica(folder.resolve("store"), disk, () -> {}, reportingTo(results));
    List<String> digests = new ArrayList<>();
    try {
      replica.restore(null);
      replica.lead(1);
      for (int index = 1; index <= entries.size(); index++) {
        byte[] entry = entries.get(index - 1);
        replica.apply(index, entry);
        if (isMark(Batch.decode(entry))) {
          digests.add(index + " " + replica.digest(index).join() + " " + results.finish());
          if (index < entries.size()) {
            restart(replica, Files.createDirectory(folder.resolve("checkpoint-" + index)));
          }
        }
      }
    } finally {
      replica.close();
    }
    return digests;
  }

  /** Reads and closes a log file. */
  static List<byte[]> entries(InputStream log) throws IOException {
    try (InputStream file = new GZIPInputStream(new GZIPInputStream(log))) {
      List<byte[]> entries = new ArrayList<>();
      for (ByteReader in = new ByteReader(file.readAllBytes()); in.remaining() > 0; ) {
        entries.add(in.sized());
      }
      return entries;
    }
  }

  static boolean isMark(Batch batch) {
    return batch.commands().contains(new Command.Mark());
  }

  private static void restart(Replica replica, Path checkpoint) throws IOException {
    try (var frozen = replica.freeze()) {
      frozen.writeTo(checkpoint);
    }
    replica.restore(checkpoint);
  }

  private static Replica.Listener reportingTo(OutcomeDigest results) {
    return new Replica.Listener() {
      @Override
      public void lead(long term) {}

      @Override
      public void applied(long index, Outcome outcome) {
        results.add(outcome);
      }

      @Override
      public void follow() {}
    };
  }
}
