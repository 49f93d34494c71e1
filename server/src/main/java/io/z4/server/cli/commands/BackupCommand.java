package io.z4.server.cli.commands;

import static java.util.Objects.requireNonNull;

import io.z4.protocol.BackupChunk;
import io.z4.protocol.BackupGrpcClient;
import io.z4.protocol.BackupHeader;
import io.z4.protocol.BackupRequest;
import io.z4.protocol.Z4Exception;
import io.z4.protocol.backup.BackupReader;
import io.z4.protocol.backup.BadBackupException;
import io.z4.protocol.rpc.Duplex;
import io.z4.protocol.rpc.Targets;
import io.z4.server.cli.output.ProgressBar;
import io.z4.server.cli.output.TemporaryFile;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(
    name = "backup",
    description = "Copy the whole state of a running cluster into FILE, for z4 restore.")
public final class BackupCommand extends Subcommand {
  @Parameters(paramLabel = "FILE", description = "Is replaced only once the copy is whole.")
  @Nullable Path file;

  @Override
  protected void run(Connections peers) throws InterruptedException {
    Path target = requireNonNull(file);
    if (target.toString().equals("-")) {
      throw usageError("a backup is checked by reading it back, so it needs a file and not -");
    }
    List<Targets> sources = peers.targets.oneByOne();
    List<String> faults = new ArrayList<>();
    Z4Exception.Code code = Z4Exception.Code.OTHER;
    // A backup changes nothing, so it can begin again on the next peer whatever has gone wrong.
    for (Targets source : sources) {
      try {
        copy(peers, source, target);
        return;
      } catch (Z4Exception e) {
        String fault = String.valueOf(e.getMessage());
        boolean needsName = sources.size() > 1 && !fault.contains(source.toString());
        faults.add(needsName ? source + ": " + fault : fault);
        code = e.code();
      } catch (IOException e) {
        throw new IllegalStateException("cannot write " + target + ": " + e.getMessage(), e);
      }
    }
    throw new Z4Exception(
        code, String.join("; ", faults) + "; " + target + " was not written", false);
  }

  /** Throws {@link Z4Exception} for a fault of the source, and {@link IOException} for the file. */
  private void copy(Connections peers, Targets source, Path target)
      throws IOException, InterruptedException {
    BackupHeader header;
    long bytes;
    try (TemporaryFile partial = new TemporaryFile(target);
        ProgressBar bar = new ProgressBar(terminal())) {
      try (OutputStream out = Files.newOutputStream(partial.path, StandardOpenOption.WRITE)) {
        bytes = download(peers, source, out, bar);
      }
      try (InputStream in = Files.newInputStream(partial.path)) {
        header = BackupReader.read(in, rows -> {});
      }
      partial.publish();
    } catch (BadBackupException e) {
      throw new Z4Exception(Z4Exception.Code.OTHER, "the copy " + e.getMessage(), false);
    }
    show(
        header,
        "backed up %d tasks in %d queues to %s (%s)"
            .formatted(header.getTasks(), header.getQueues(), target, ProgressBar.size(bytes)));
  }

  /** The call is paused while this thread writes, so the peer sends at the pace of the disk. */
  private static long download(Connections peers, Targets source, OutputStream out, ProgressBar bar)
      throws IOException, InterruptedException {
    // The queue holds at most one chunk, and the empty item that marks the end of the call.
    BlockingQueue<Optional<BackupChunk>> arrived = new ArrayBlockingQueue<>(2);
    Duplex<BackupRequest, BackupChunk> call =
        peers.runAndWait(
            () ->
                source.open(
                    BackupGrpcClient.Stream,
                    Map.of(),
                    (from, chunk) -> {
                      from.pause();
                      arrived.add(Optional.of(chunk));
                    }));
    peers.context.runOnContext(
        nothing -> {
          call.ended().onComplete(ended -> arrived.add(Optional.empty()));
          call.send(BackupRequest.getDefaultInstance());
          call.halfClose();
        });
    long bytes = 0;
    for (Optional<BackupChunk> next = arrived.take(); next.isPresent(); next = arrived.take()) {
      BackupChunk chunk = next.get();
      chunk.getData().writeTo(out);
      bytes += chunk.getData().size();
      bar.show(chunk.getPercent(), ProgressBar.size(bytes));
      peers.context.runOnContext(nothing -> call.resume());
    }
    call.ended().await();
    return bytes;
  }
}
