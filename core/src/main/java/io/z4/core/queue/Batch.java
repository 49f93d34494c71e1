package io.z4.core.queue;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import java.time.Instant;
import java.util.List;

/**
 * The content of one log entry.
 *
 * @param proposal lets the leader recognise its batch once that is applied
 * @param nowMicros the leader's time
 */
public record Batch(long proposal, long nowMicros, List<Command> commands) {
  private static final int FORMAT = 1;

  private static final int PUSH = 1;
  private static final int REMOVE = 2;
  private static final int LEASE = 3;
  private static final int RELEASE = 4;
  private static final int ADVANCE = 5;
  private static final int CONFIGURE = 6;
  private static final int TAKE_OVER = 7;

  /** The optional parts of a push; a number with these bits says which ones follow. */
  private static final int HAS_TIME = 1;

  private static final int HAS_DELAY = 2;

  public byte[] encode() {
    int weight = 32;
    for (Command command : commands) {
      weight += command.weight();
    }
    ByteWriter out = new ByteWriter(weight).oneByte(FORMAT).fixed(proposal, 8).number(nowMicros);
    Encoder encoder = new Encoder(out);
    return out.list(commands, (command, to) -> command.accept(encoder)).toArray();
  }

  public static Batch decode(byte[] entry) {
    ByteReader in = new ByteReader(entry);
    int format = in.oneByte();
    if (format != FORMAT) {
      throw fromNewerRelease("format " + format);
    }
    return new Batch(in.fixed(8), in.number(), in.list(Batch::readCommand));
  }

  private static Command readCommand(ByteReader in) {
    int kind = in.oneByte();
    return switch (kind) {
      case PUSH -> readPush(in);
      case REMOVE -> new Command.Remove(in.text(), TaskId.read(in));
      case LEASE -> new Command.Lease(in.text(), in.count(), in.count());
      case RELEASE -> new Command.Release(in.text(), TaskId.read(in), in.number(), in.flag());
      case ADVANCE -> new Command.Advance(in.text(), in.count());
      case CONFIGURE -> new Command.Configure(in.text(), Setting.read(in));
      case TAKE_OVER -> new Command.TakeOver(in.fixed(6), in.number());
      default -> throw fromNewerRelease("command " + kind);
    };
  }

  private static Command readPush(ByteReader in) {
    long parts = in.number();
    if ((parts & ~(HAS_TIME | HAS_DELAY)) != 0) {
      throw fromNewerRelease("a push with the parts " + parts);
    }
    return new Command.Push(
        in.text(),
        new Body(in.sized()),
        (parts & HAS_TIME) == 0 ? null : Instant.ofEpochSecond(in.number(), in.number()),
        (parts & HAS_DELAY) == 0 ? 0 : in.number());
  }

  private static IllegalStateException fromNewerRelease(String what) {
    return new IllegalStateException(
        "a log entry has " + what + ", which this release does not know; upgrade this peer");
  }

  private record Encoder(ByteWriter out) implements Command.Handler<ByteWriter> {
    @Override
    public ByteWriter push(Command.Push push) {
      Instant time = push.scheduleTime();
      boolean delayed = push.delayMicros() != 0;
      out.oneByte(PUSH).number((time == null ? 0 : HAS_TIME) | (delayed ? HAS_DELAY : 0));
      out.text(push.queue()).sized(push.body().bytes);
      if (time != null) {
        out.number(time.getEpochSecond()).number(time.getNano());
      }
      return delayed ? out.number(push.delayMicros()) : out;
    }

    @Override
    public ByteWriter remove(Command.Remove remove) {
      remove.id().write(out.oneByte(REMOVE).text(remove.queue()));
      return out;
    }

    @Override
    public ByteWriter lease(Command.Lease lease) {
      return out.oneByte(LEASE)
          .text(lease.queue())
          .number(lease.maxTasks())
          .number(lease.maxBytes());
    }

    @Override
    public ByteWriter release(Command.Release release) {
      release.id().write(out.oneByte(RELEASE).text(release.queue()));
      return out.number(release.lease()).flag(release.countAttempt());
    }

    @Override
    public ByteWriter advance(Command.Advance advance) {
      return out.oneByte(ADVANCE).text(advance.queue()).number(advance.maxTasks());
    }

    @Override
    public ByteWriter configure(Command.Configure configure) {
      Setting.write(configure.settings(), out.oneByte(CONFIGURE).text(configure.queue()));
      return out;
    }

    @Override
    public ByteWriter takeOver(Command.TakeOver takeOver) {
      return out.oneByte(TAKE_OVER).fixed(takeOver.origin(), 6).number(takeOver.graceMicros());
    }
  }
}
