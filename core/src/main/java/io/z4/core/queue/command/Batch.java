package io.z4.core.queue.command;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.NewerVersionException;
import java.util.List;

/**
 * The content of one log entry.
 *
 * @param proposal lets the leader recognise its batch once that is applied
 * @param nowMicros the leader's time
 */
public record Batch(long proposal, long nowMicros, List<Command> commands) {
  private static final int FORMAT = 1;

  /** {@code version} must not be above the cluster's. */
  public byte[] encode(int version) {
    int weight = 32;
    for (Command command : commands) {
      weight += bufferedBytes(command);
    }
    ByteWriter out = new ByteWriter(weight).oneByte(FORMAT).fixed(proposal, 8).number(nowMicros);
    CommandEncoder codec = new CommandEncoder(out, version);
    return out.list(commands, (command, to) -> command.accept(codec)).toArray();
  }

  /** A large body needs no room in the writer's buffer. */
  private static int bufferedBytes(Command command) {
    if (command instanceof Command.PushAll all) {
      return all.pushes().stream().mapToInt(Batch::bufferedBytes).sum();
    }
    return command.weight() < ByteWriter.LARGE_BYTES ? command.weight() : 128;
  }

  public static Batch decode(byte[] entry) {
    ByteReader in = new ByteReader(entry);
    int format = in.oneByte();
    if (format != FORMAT) {
      throw new NewerVersionException("a log entry has format " + format);
    }
    return new Batch(in.fixed(8), in.number(), in.list(CommandDecoder::read));
  }
}
